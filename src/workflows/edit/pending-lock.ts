import { dirname } from "node:path";
import type { VenvContents } from "../../distributions/venv-contents";
import { readInputs } from "../../lock/inputs";
import { newLock } from "../../lock/install/renew";
import { formatLock, type LockDocument, withInputs } from "../../lock/locker/toml";
import type { PendingFiles } from "../../project/edit/pending-files";
import { AS_DECLARED } from "../../selection/flags";
import { rootsOf } from "../../selection/project-roots";
import type { Pylock } from "../../standards/pylock";
import type { Session } from "../session";
import type { Project } from "../venv/project";

/** A lock that follows an edit in memory. */
export class PendingLock {
  /** What was resolved for this edit, unless that left the file as it is. */
  private resolved: LockDocument | undefined;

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
    if (this.resolved && !declaration.workspace) {
      const inputs = await readInputs(session.distributions, { declaration, roots, folder: dirname(file) });
      this.files.set(file, formatLock(withInputs(this.resolved, inputs)));
      return lock;
    }
    const { text, read, document } = await newLock(session, { file, declaration, roots, constraints, previous: lock });
    this.files.set(file, text);
    this.resolved = document;
    this.lock = read();
    // The lock has the newer versions now.
    session.settings.upgrade = [];
    return this.lock;
  }
}
