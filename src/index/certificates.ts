import { dirname, join } from "node:path";
import tls from "node:tls";
import { PyError } from "../base/error";
import { folderList, type Host, isFile } from "../locate/host";
import type { PipSettings } from "./pip-settings";

const SYSTEM_BUNDLES = [
  "/etc/ssl/certs/ca-certificates.crt",
  "/etc/pki/tls/certs/ca-bundle.crt",
  "/etc/ssl/ca-bundle.pem",
  "/etc/ssl/cert.pem",
];
const VARIABLES = ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "NODE_EXTRA_CA_CERTS"];
const BUNDLE_LIMIT = 16 * 1024 * 1024;

/** Trusts the system's authorities and all that the user's settings add, as pip does. */
export function secureContext(host: Host, pip: PipSettings): tls.SecureContext {
  const [cert, clientCert] = [pip.path("cert"), pip.path("client-cert")];
  for (const path of [cert, clientCert]) {
    if (path !== "" && host.stat(path).kind === "absent")
      throw new PyError(`pip's settings name the certificate file ${path}, which does not exist`);
  }
  const system = SYSTEM_BUNDLES.find((path) => isFile(host, path)) ?? "";
  const folders = folderList(host, "SSL_CERT_DIR").filter((folder) => folder !== dirname(system));
  const files = [...new Set([system, cert, ...VARIABLES.map(host.variable), ...folders])].flatMap((path) =>
    host.stat(path).kind === "folder" ? host.list(path, "").map((name) => join(path, name)) : path,
  );
  const ca = files.map((file) => host.read(file, BUNDLE_LIMIT)).filter((text) => text.includes("-----BEGIN"));
  // From Node 22.15 on, the stores of Windows and macOS can be read.
  const stored =
    host.platform === "linux"
      ? []
      : ((tls as { getCACertificates?: (of: string) => string[] }).getCACertificates?.("system") ?? []);
  const identity = clientCert === "" ? undefined : host.read(clientCert, BUNDLE_LIMIT);
  return tls.createSecureContext({
    ca: [...ca, ...stored, ...(system === "" ? tls.rootCertificates : [])],
    cert: identity,
    key: identity,
  });
}
