import { dirname } from "node:path";
import type { VenvContents } from "../../distributions/venv-contents";
import { readInputs } from "../../lock/inputs";
import { lockText } from "../../lock/install/renew";
import { withInputs } from "../../lock/locker/toml";
import { readLock } from "../../lock/pins";
import { REVISION, recordOf } from "../../lock/record";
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
   * pins stand and just the record of the inputs changes. A workspace's lock also repeats its members' requirements.
   */
  async follow({ declaration, constraints }: Project, present: VenvContents): Promise<Pylock | undefined> {
    const { session, file, lock } = this;
    if (!declaration) return lock;
    const roots = await rootsOf(session.distributions, declaration, AS_DECLARED, present);
    if (lock && this.resolved && !declaration.workspace && recordOf(lock).revision === REVISION) {
      const inputs = await readInputs(session.distributions, { declaration, roots, folder: dirname(file) });
      this.files.set(file, withInputs(this.resolved, inputs));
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
