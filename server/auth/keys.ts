import { createHash, createHmac } from "node:crypto";

/** The pre-authentication hash before any message (MS-SMB2 3.3.5.4). */
export const EMPTY_PREAUTH_HASH: Buffer = Buffer.alloc(64);

export function extendPreauthHash(hash: Buffer, message: Buffer): Buffer {
  return createHash("sha512").update(hash).update(message).digest();
}

export const SESSION_KEY_SIZE = 16;

/** Kerberos can give a longer key. SMB2 uses all of it only for AES-256 (MS-SMB2 3.3.5.5.3). */
export function shortKey(sessionKey: Buffer): Buffer {
  return Buffer.concat([sessionKey], SESSION_KEY_SIZE);
}

/** MS-SMB2 3.3.5.5.3. Each is 3.1.1's label, then the label and the context of 3.0. */
const LABELS = {
  signing: ["SMBSigningKey", "SMB2AESCMAC", "SmbSign"],
  toServer: ["SMBC2SCipherKey", "SMB2AESCCM", "ServerIn "],
  toClient: ["SMBS2CCipherKey", "SMB2AESCCM", "ServerOut"],
} as const;

/** SP 800-108 in counter mode with HMAC-SHA256. Only SMB 3.1.1 has a `preauthHash`. */
export function deriveKey(sessionKey: Buffer, use: keyof typeof LABELS, preauthHash?: Buffer, size = 16): Buffer {
  const [label, olderLabel, olderContext] = LABELS[use];
  const hmac = createHmac("sha256", sessionKey).update(bigEndian(1));
  hmac.update(`${preauthHash ? label : olderLabel}\0\0`).update(preauthHash ?? `${olderContext}\0`);
  return hmac
    .update(bigEndian(size * 8))
    .digest()
    .subarray(0, size);
}

function bigEndian(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}
