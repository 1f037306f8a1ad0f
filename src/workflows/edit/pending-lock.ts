import { dirname } from "node:path";
import type { VenvContents } from "../../distributions/venv-contents";
import { inputsDigest } from "../../lock/inputs";
import { lockText } from "../../lock/install/renew";
import { readLock } from "../../lock/pins";
import { recordOf } from "../../lock/record";
import type { PendingFiles } from "../../project/edit/pending-files";
import { AS_DECLARED } from "../../selection/flags";
import { rootsOf } from "../../selection/project-roots";
import type { Pylock } from "../../standards/pylock";
import type { Session } from "../session";
import type { Project } from "../venv/project";

/** A lock that follows an edit in memory. */
export class PendingLock {
  /** The text that was resolved for this edit. */
  private resolved = "";

  constructor(
    private readonly files: PendingFiles,
    private readonly session: Session,
    private readonly file: string,
    private lock: Pylock | undefined,
  ) {}

  /**
   * The first call resolves. After it an edit only gains lower bounds that the pins meet, and permissions to build, so the
   * pins stand and just the digest of the inputs changes. A workspace's lock also repeats its members' requirements.
   */
  async follow({ declaration, constraints }: Project, present: VenvContents): Promise<Pylock | undefined> {
    const { session, file, lock } = this;
    if (!declaration) return lock;
    const roots = await rootsOf(session.distributions, declaration, AS_DECLARED, present);
    if (lock && this.resolved && !declaration.workspace) {
      const { inputs = "", revision } = recordOf(lock);
      const now = await inputsDigest(session.distributions, { declaration, roots, folder: dirname(file), revision });
      this.files.set(file, this.resolved.replace(`"${inputs}"`, `"${now}"`));
      return lock;
    }
    this.resolved = await lockText(session, { file, declaration, roots, constraints, previous: lock });
    this.files.set(file, this.resolved);
    this.lock = readLock(session.context, file, this.resolved);
    // The lock has the newer versions now.
    session.settings.upgrade = [];
    return this.lock;
  }
}
