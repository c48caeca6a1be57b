import { Dialect } from "../../../server/smb2/dialect.ts";
import { Flag } from "../../../server/smb2/header.ts";
import { Status } from "../../../server/wire/status.ts";
import { check, type Smb2Client } from "./client.ts";
import { type Cipher, kdf, seal, sha512, signature, unseal } from "./crypto.ts";
import { ntlmAuthenticate, ntlmNegotiate } from "./ntlm.ts";
import { type RawRequest, sessionSetup, treeConnect } from "./requests.ts";
import { Smb2Tree } from "./tree.ts";

export interface LoginOptions {
  user: { name: string; password: string };
  /** Instead of the user's password: a SPNEGO token, and the session key that follows from the server's answer. */
  ticket?: { token: Buffer; keyFrom(answer: Buffer): Promise<Buffer> };
  /** The default is to sign. */
  sign?: boolean;
  encrypt?: boolean;
  /** The id of a session to take over from. */
  previous?: bigint;
  /** A session on another connection, which this one becomes a channel of. */
  bindTo?: Smb2Session;
}

export class Smb2Session {
  readonly client: Smb2Client;
  id = 0n;
  /** 1 for a guest, 2 for anonymous. */
  flags = 0;
  /** Both can be switched at any time. */
  sign = true;
  encrypt = false;
  #signingKey: Buffer | undefined;
  #cipherKeys: { toServer: Buffer; toClient: Buffer } | undefined;

  constructor(client: Smb2Client) {
    this.client = client;
  }

  /** Called again, it re-authenticates. */
  async logIn({ user, ticket, sign = true, encrypt = false, previous, bindTo }: LoginOptions) {
    const { client } = this;
    const again = client.sessions.get(this.id) === this;
    if (bindTo) [this.id, this.#signingKey, this.#cipherKeys] = [bindTo.id, bindTo.#signingKey, bindTo.#cipherKeys];
    const messages: Buffer[] = [];
    const setUp = async (token: Buffer) => {
      const sent = this.send(sessionSetup(token, { binding: !!bindTo, previous }));
      const answer = await sent;
      if (answer.status !== Status.MORE_PROCESSING_REQUIRED) check(answer);
      this.id = answer.sessionId;
      messages.push(sent.bytes, answer.bytes);
      return answer;
    };
    let reply = await setUp(ticket?.token ?? ntlmNegotiate);
    const ntlm = ticket ? undefined : await ntlmAuthenticate(reply.body.subarray(8), user);
    if (ntlm) reply = await setUp(ntlm.token);
    check(reply);
    const sessionKey = (ntlm?.sessionKey ?? (await ticket?.keyFrom(reply.body.subarray(8)))) as Buffer;
    this.flags = reply.body.readUInt16LE(2);
    if (again) return this;

    client.sessions.set(this.id, this);
    Object.assign(this, { sign, encrypt });
    if (this.flags !== 0) return this;
    this.#deriveKeys(
      sessionKey,
      messages.slice(0, -1).reduce((hash, bytes) => sha512(hash, bytes), client.preauthHash),
    );
    if (!this.verifies(reply.bytes)) throw new Error("the last reply of the login has a wrong signature");
    return this;
  }

  send(request: RawRequest) {
    return this.client.send(request, this);
  }

  /** As Windows does, it starts to encrypt if the share asks for that. */
  async connectTree(share: string, host = "server") {
    const tree = new Smb2Tree(this, check(await this.send(treeConnect(`\\\\${host}\\${share}`))));
    if (tree.shareFlags & 0x8000) this.encrypt = true;
    return tree;
  }

  addSignature(message: Buffer) {
    if (!this.#signingKey || !this.sign || this.encrypt) return;
    message[16] |= Flag.SIGNED;
    signature(this.client.signing, this.#signingKey, message).copy(message, 48);
  }

  verifies(message: Buffer) {
    return (
      !!this.#signingKey && signature(this.client.signing, this.#signingKey, message).equals(message.subarray(48, 64))
    );
  }

  seal(message: Buffer) {
    return seal(this.client.cipher as Cipher, this.#cipherKeys?.toServer as Buffer, this.id, message);
  }

  unseal(message: Buffer) {
    return unseal(this.client.cipher as Cipher, this.#cipherKeys?.toClient as Buffer, message);
  }

  #deriveKeys(fullKey: Buffer, hash: Buffer) {
    const { dialect, cipher } = this.client;
    const size = cipher?.includes("256") ? 32 : 16;
    const key = fullKey.subarray(0, 16);
    if (dialect === Dialect.SMB_3_1_1) {
      this.#signingKey = kdf(key, "SMBSigningKey", hash);
      this.#cipherKeys ??= {
        toServer: kdf(fullKey.subarray(0, size), "SMBC2SCipherKey", hash, size),
        toClient: kdf(fullKey.subarray(0, size), "SMBS2CCipherKey", hash, size),
      };
    } else {
      this.#signingKey = dialect >= Dialect.SMB_3_0 ? kdf(key, "SMB2AESCMAC", "SmbSign\0") : key;
      this.#cipherKeys ??= {
        toServer: kdf(key, "SMB2AESCCM", "ServerIn \0"),
        toClient: kdf(key, "SMB2AESCCM", "ServerOut\0"),
      };
    }
  }
}
