/** As much of an SMB 3.1.1 client as the warm-up needs: it logs in with NTLMv2, signs, and waits for each reply. */
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import type { UserConfig } from "../../crds/config.ts";
import { deriveKey, EMPTY_PREAUTH_HASH, extendPreauthHash } from "../auth/keys.ts";
import { Signer, type SigningAlgorithm } from "../auth/signer.ts";
import { CommandCode, decodeHeader, encodeHeader, Flag, HEADER_SIZE } from "../smb2/header.ts";
import { FRAME_HEADER_SIZE, FrameDecoder } from "../transport/frame-decoder.ts";
import { alignUp } from "../wire/reader.ts";
import { Status, statusName } from "../wire/status.ts";
import { answerChallenge, NTLM_NEGOTIATE } from "./ntlm.ts";
import { negotiate, type Request, sessionSetup, tokenIn, treeConnect } from "./requests.ts";

const NO_FAILURES: number[] = [
  Status.SUCCESS,
  Status.MORE_PROCESSING_REQUIRED,
  Status.NO_MORE_FILES,
  Status.NO_SUCH_FILE,
];

export class Client {
  readonly #socket: Socket;
  #awaited: { resolve(reply: Buffer): void; reject(error: Error): void } | undefined;
  #messageId = 0;
  #sessionId = 0n;
  #treeId = 0;
  #preauthHash = EMPTY_PREAUTH_HASH;
  #signer: Signer | undefined;

  constructor(socketPath: string) {
    const decoder = new FrameDecoder({
      allocate: (_, length) => Buffer.allocUnsafe(length),
      frame: (_, reply) => {
        if (decodeHeader(reply).status !== Status.PENDING) this.#awaited?.resolve(reply);
      },
    });
    this.#socket = connect(socketPath)
      .on("data", (bytes) => decoder.push(bytes))
      .on("error", (error) => this.#awaited?.reject(error))
      .on("close", () => this.#awaited?.reject(new Error("its server hung up")));
  }

  async logIn(user: UserConfig, share: string, signing: SigningAlgorithm): Promise<void> {
    await this.send(negotiate(randomBytes(16), signing.id));
    const challenge = await this.send(sessionSetup(NTLM_NEGOTIATE));
    this.#sessionId = decodeHeader(challenge).sessionId;
    const { token, sessionKey } = answerChallenge(tokenIn(challenge), user);
    const loggingIn = this.send(sessionSetup(token));
    // The key depends on every message but the last reply.
    const key = deriveKey(sessionKey, "signing", this.#preauthHash);
    await loggingIn;
    this.#signer = new Signer(signing, key);
    this.#treeId = decodeHeader(await this.send(treeConnect(share))).treeId;
  }

  /** Several requests go as one compound, on the file that the first opens. Throws if the first fails. */
  async send(...requests: Request[]): Promise<Buffer> {
    const parts = requests.map((request, index) => this.#encode(request, index > 0, index < requests.length - 1));
    const frame = Buffer.concat([Buffer.alloc(FRAME_HEADER_SIZE), ...parts]);
    frame.writeUInt32BE(frame.length - FRAME_HEADER_SIZE);
    const reply = await new Promise<Buffer>((resolve, reject) => {
      this.#awaited = { resolve, reject };
      this.#socket.write(frame, (error) => error && reject(error));
    });
    if (!this.#signer) this.#preauthHash = extendPreauthHash(this.#preauthHash, reply);
    const { status } = decodeHeader(reply);
    if (!NO_FAILURES.includes(status)) throw new Error(`its server answered ${statusName(status)}`);
    return reply;
  }

  async close(): Promise<void> {
    if (!this.#socket.closed) await once(this.#socket.destroy(), "close");
  }

  #encode({ command, body }: Request, related: boolean, isFollowed: boolean): Buffer {
    const bytes = Buffer.allocUnsafe(alignUp(HEADER_SIZE + body.length, 8)).fill(0);
    const header = {
      creditCharge: command === CommandCode.NEGOTIATE ? 0 : 1,
      status: 0,
      command,
      credits: 8,
      flags: (this.#signer ? Flag.SIGNED : 0) | (related ? Flag.RELATED_OPERATIONS : 0),
      nextCommand: isFollowed ? bytes.length : 0,
      messageId: this.#messageId++,
      processId: 0,
      treeId: this.#treeId,
      sessionId: this.#sessionId,
    };
    encodeHeader(header, bytes, 0);
    bytes.set(body, HEADER_SIZE);
    // A short message is signed at once.
    if (this.#signer) void this.#signer.sign(bytes);
    else this.#preauthHash = extendPreauthHash(this.#preauthHash, bytes);
    return bytes;
  }
}
