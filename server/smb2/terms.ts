import type { Cipher } from "../auth/sealer.ts";
import type { SigningAlgorithm } from "../auth/signer.ts";

/** What NEGOTIATE settled for a connection. */
export interface Terms {
  readonly dialect: number;
  readonly dialectName: string;
  readonly capabilities: number;
  readonly securityMode: number;
  readonly signing: SigningAlgorithm;
  readonly cipher: Cipher | undefined;
  /** Where the client may open more channels, if it was offered that. */
  readonly channelAddress: string | undefined;
  /** As the client sent them, for VALIDATE_NEGOTIATE_INFO. The GUID is in hex. */
  readonly client: { readonly guid: string; readonly capabilities: number; readonly securityMode: number };
  /** Only in SMB 3.1.1. */
  preauthHash: Buffer | undefined;
}
