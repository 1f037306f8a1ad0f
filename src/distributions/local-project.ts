// Watches a backend at work on a folder of the user's, and keeps the facts that its answer rests on.
import { join } from "node:path";
import type { Backend } from "../build/backend";
import { beforeBuild, editableFacts, type LocalBuild, metadataFacts, wheelFacts } from "../build/build-inputs";
import { type Host, SMALL_FILE } from "../locate/host";
import type { Fact } from "../locate/witness";
import { firstHeader } from "../standards/core-metadata";
import type { StoredWheel } from "../store/wheels";
import { moduleOf } from "./origin";

/** A file system's clock may lag behind ours, or count whole seconds. */
const CLOCK_SLACK_MS = 2000;
/** As SWIG and bindgen mark what they write, anew on each build. */
const GENERATED = /generated|do not (edit|modify)/i;

function localBuild(host: Host, folder: string, backend: Backend, metadata: string): LocalBuild {
  const module = moduleOf(firstHeader(metadata, "name") ?? "");
  return { folder: host.real(folder), module, trace: backend.trace };
}

export function factsOfMetadata(host: Host, folder: string, backend: Backend, metadata: string): Fact[] {
  return metadataFacts(host, localBuild(host, folder, backend, metadata));
}

export function factsOfWheel(host: Host, folder: string, backend: Backend, wheel: StoredWheel): Fact[] {
  return wheelFacts(host, localBuild(host, folder, backend, wheel.metadata));
}

/** To be called before an editable build. The function that it returns gives the facts afterwards. */
export function watchEditable(host: Host, folder: string, backend: Backend): (wheel: StoredWheel) => Fact[] {
  const started = Date.now() - CLOCK_SLACK_MS;
  const before = new Map(beforeBuild(host, host.real(folder)).map((fact) => [fact.subject, fact]));
  // The build may have had a file's older content, so that is what is kept.
  const asBuilt = (fact: Fact) => {
    const old = fact.kind === "content" ? before.get(fact.subject) : undefined;
    return old && old.value !== fact.value && !GENERATED.test(host.read(fact.subject, 1000)) ? old : fact;
  };
  return (wheel) => {
    const files = wheel.files.map(([path]) => path);
    const redirects = files
      .filter((path) => /^[^/]+\.(pth|py)$/.test(path))
      .map((path) => host.read(join(wheel.folder, "files", path), SMALL_FILE))
      .join("\n");
    const result = { started, files, redirects, environment: backend.environment };
    return editableFacts(host, localBuild(host, folder, backend, wheel.metadata), result).map(asBuilt);
  };
}
