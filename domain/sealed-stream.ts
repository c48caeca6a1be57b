/** An LDAP connection that Kerberos authenticates and encrypts (RFC 4752), so that it needs no certificate. */
import type { Socket } from "node:net";
import { Duplex } from "node:stream";
import { Ber, BerReader, BerWriter, ProtocolOperation } from "ldapts";
import type { Initiation, SecurityContext } from "../server/native/kerberos.ts";

const LDAP_VERSION = 3;
const SASL_CREDENTIALS = 0xa3;
const SERVER_SASL_CREDENTIALS = 0x87;
const Result = { SUCCESS: 0, SASL_BIND_IN_PROGRESS: 14 } as const;
const CONFIDENTIALITY = 4;
const LARGEST_FRAME = 0xffffff;
const LENGTH_SIZE = 4;
const NOTHING = Buffer.alloc(0);

/** Binds, and gives a stream of LDAP messages in the clear. */
export async function seal(socket: Socket, initiation: Initiation): Promise<Duplex> {
  const input = new Input(socket);
  let id = 0;
  const bind = async (token: Buffer): Promise<Buffer> => {
    socket.write(encodeBind(++id, token));
    return decodeBindResponse(await input.message());
  };
  const context = await initiation.complete(await bind(initiation.token));
  const [layers = 0] = await context.unwrap(await bind(NOTHING));
  if (!(layers & CONFIDENTIALITY)) throw new Error("it does not offer to encrypt");
  const choice = Buffer.of(CONFIDENTIALITY, 0, 0, 0);
  choice.writeUIntBE(LARGEST_FRAME, 1, 3);
  await bind(await context.wrap(choice, { encrypt: false }));
  return sealedStream(socket, input, context);
}

function sealedStream(socket: Socket, input: Input, context: SecurityContext): Duplex {
  const stream = new Duplex({
    read() {},
    write(message: Buffer, _encoding, done) {
      context.wrap(message, { encrypt: true }).then((sealed) => {
        const length = Buffer.alloc(LENGTH_SIZE);
        length.writeUInt32BE(sealed.length);
        socket.write(Buffer.concat([length, sealed]), done);
      }, done);
    },
    destroy(error, done) {
      socket.destroy();
      done(error);
    },
  });
  const follow = async (): Promise<void> => {
    for (;;) stream.push(await context.unwrap(await input.take((await input.take(LENGTH_SIZE)).readUInt32BE())));
  };
  follow().catch((error: Error) => stream.destroy(error));
  return stream.on("error", () => {});
}

class Input {
  readonly #chunks: AsyncIterator<Buffer, undefined>;
  #waiting: Buffer = NOTHING;

  constructor(socket: Socket) {
    this.#chunks = socket[Symbol.asyncIterator]();
  }

  async take(length: number): Promise<Buffer> {
    if (length > LARGEST_FRAME) throw new Error("it sent a message that is too long");
    while (this.#waiting.length < length) {
      const { value } = await this.#chunks.next();
      if (!value) throw new Error("it closed the connection");
      this.#waiting = Buffer.concat([this.#waiting, value]);
    }
    const taken = this.#waiting.subarray(0, length);
    this.#waiting = this.#waiting.subarray(length);
    return taken;
  }

  /** The content of one BER element. */
  async message(): Promise<Buffer> {
    const length = (await this.take(2)).readUInt8(1);
    const digits = length < 0x80 ? [length] : [...(await this.take(length - 0x80))];
    return this.take(digits.reduce((sum, digit) => sum * 0x100 + digit, 0));
  }
}

/** RFC 4511 4.2. ldapts's own bind takes text, and does not give the server's token. */
function encodeBind(id: number, token: Buffer): Buffer {
  const writer = new BerWriter();
  writer.startSequence();
  writer.writeInt(id);
  writer.startSequence(ProtocolOperation.LDAP_REQ_BIND);
  writer.writeInt(LDAP_VERSION);
  writer.writeString("");
  writer.startSequence(SASL_CREDENTIALS);
  writer.writeString("GSSAPI");
  writer.writeBuffer(token, Ber.OctetString);
  for (let open = 3; open > 0; open--) writer.endSequence();
  return writer.buffer;
}

function decodeBindResponse(message: Buffer): Buffer {
  const reader = new BerReader(message);
  reader.readInt();
  reader.readSequence(ProtocolOperation.LDAP_RES_BIND);
  const [result, , explanation] = [reader.readEnumeration(), reader.readString(), reader.readString()];
  if (result !== Result.SUCCESS && result !== Result.SASL_BIND_IN_PROGRESS)
    throw new Error(`it refused the bind with result ${result}: ${explanation}`);
  return (reader.peek() === SERVER_SASL_CREDENTIALS && reader.readString(SERVER_SASL_CREDENTIALS, true)) || NOTHING;
}
