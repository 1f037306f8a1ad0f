// The files of a release that a lock may list, and the machines that they serve. Real releases have up to 150 wheels, and
// are asked about for each fork, platform and Python, so their names are read once.
import type { FoundVersion } from "../../index/finder";
import type { IndexFile } from "../../index/simple-api";
import { mayBuild } from "../../requirements/build-permission";
import type { Settings } from "../../requirements/settings";
import { admissibleFiles, usableSdist } from "../../resolution/file-selection";
import type { Rejection } from "../../resolver/provider";
import { overlaps } from "../../standards/marker-feasibility";
import { type MarkerSet, NOWHERE, or } from "../../standards/marker-set";
import type { Name } from "../../standards/name";
import { memo } from "../../system/memo";
import { type MainPlatform, type WheelKind, wheelKind } from "./platforms";

export interface LockableWheel {
  file: IndexFile;
  kind: WheelKind;
}

export class Lockable {
  /** In the order of their names. Of two files with one name, the first counts. */
  readonly wheels: LockableWheel[] = [];
  readonly sdists: IndexFile[] = [];
  /** Why there are no files, if there are none. */
  readonly rejection: Rejection | undefined;
  private readonly served = new Map<MainPlatform | undefined, MarkerSet>();

  constructor(
    private readonly settings: Settings,
    private readonly name: Name,
    files: IndexFile[] | Rejection,
  ) {
    this.rejection = Array.isArray(files) ? undefined : files;
    let last = "";
    for (const file of Array.isArray(files) ? files.toSorted(byFilename) : []) {
      if (file.filename === last) continue;
      last = file.filename;
      const kind = wheelKind(last);
      if (kind) this.wheels.push({ file, kind });
      else this.sdists.push(file);
    }
  }

  /** Unless the settings want only wheels. */
  get usableSdist(): IndexFile | undefined {
    return usableSdist(this.settings, this.name, this.sdists);
  }

  /** Whether it can be had on a platform that it has no wheel for. */
  get isBuildable(): boolean {
    return mayBuild(this.settings, this.name) && !!this.usableSdist;
  }

  /** The wheels for any Python of these machines, on any platform. */
  wheelsFor(machines: MarkerSet): LockableWheel[] {
    let pythons: MarkerSet | undefined;
    let fits = false;
    return this.wheels.filter(({ kind }) => {
      // Those for one Python follow each other.
      if (kind.pythons !== pythons) fits = overlaps(kind.pythons, machines);
      pythons = kind.pythons;
      return fits;
    });
  }

  /** Whether it has a wheel for CPython on the platform, or on any, for any Python of `machines`. */
  hasWheel(platform: MainPlatform | undefined, machines: MarkerSet): boolean {
    let pythons = this.served.get(platform);
    if (!pythons) {
      pythons = NOWHERE;
      for (const { kind } of this.wheels)
        if (kind.isForCPython && (!platform || kind.isPure || kind.platforms.includes(platform)))
          pythons = or(pythons, kind.pythons);
      this.served.set(platform, pythons);
    }
    return overlaps(pythons, machines);
  }
}

function byFilename(a: IndexFile, b: IndexFile): number {
  return a.filename < b.filename ? -1 : +(a.filename > b.filename);
}

/** A `FoundVersion` is locked under one set of settings: the builds that share its finder resolve for this machine alone. */
const known = new WeakMap<FoundVersion, Lockable>();

export function lockable(settings: Settings, name: Name, found: FoundVersion): Lockable {
  return memo(known, found, () => new Lockable(settings, name, admissibleFiles(settings, name, found, new Map())));
}
