import { createPrivateKey, KeyObject, webcrypto, X509Certificate } from "node:crypto";
import * as x509 from "@peculiar/x509";

const DAY_MS = 24 * 60 * 60 * 1000;
const LIFETIME_MS = 365 * DAY_MS;
const RENEW_BEFORE_MS = 90 * DAY_MS;
const ALGORITHM = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };

/** All in PEM. The certificate signs itself, so that there is no authority's key to guard. */
export interface Credentials {
  key: string;
  cert: string;
  /** What the API server should trust: `cert` and the one before it, which another replica may still present. */
  bundle: string;
}

export async function issue(host: string, previous: string | undefined, now = Date.now()): Promise<Credentials> {
  const keys = await webcrypto.subtle.generateKey(ALGORITHM, true, ["sign", "verify"]);
  const certificate = await x509.X509CertificateGenerator.createSelfSigned(
    {
      name: "CN=kubesmb webhook",
      // The API server's clock may be behind ours.
      notBefore: new Date(now - DAY_MS),
      notAfter: new Date(now + LIFETIME_MS),
      signingAlgorithm: ALGORITHM,
      keys,
      extensions: [
        new x509.SubjectAlternativeNameExtension([{ type: "dns", value: host }]),
        new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth]),
      ],
    },
    webcrypto,
  );
  const cert = `${certificate.toString("pem")}\n`;
  const key = KeyObject.from(keys.privateKey).export({ type: "pkcs8", format: "pem" }).toString();
  return { key, cert, bundle: cert + (parse(previous)?.toString() ?? "") };
}

function parse(pem = ""): X509Certificate | undefined {
  try {
    return new X509Certificate(pem);
  } catch {
    return undefined;
  }
}

export const expiryOf = (cert: string): number => Date.parse(parse(cert)?.validTo ?? "");

/** Whether the credentials are whole, are for this host, and are not yet due for renewal. */
export function areSound({ key, cert, bundle }: Credentials, host: string, now = Date.now()): boolean {
  const certificate = parse(cert);
  if (!certificate?.checkHost(host) || !bundle.includes(cert) || expiryOf(cert) - now < RENEW_BEFORE_MS) return false;
  try {
    return certificate.checkPrivateKey(createPrivateKey(key));
  } catch {
    return false;
  }
}
