import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { Login } from "../../../server/auth/login.ts";
import { encodeResponse } from "../../../server/auth/spnego.ts";
import { decodeStateFile } from "../../../server/core/services/durable/saved-handle.ts";
import { decodeEaNames, decodeEas, encodeEas } from "../../../server/fscc/ea.ts";
import { openPipe, rap } from "../../../server/rpc/index.ts";
import type { NdrWriter } from "../../../server/rpc/ndr.ts";
import {
  allowedAccess,
  descriptorForNew,
  queryDescriptor,
  tokenFor,
  updateDescriptor,
} from "../../../server/security/index.ts";
import { decodeFeaList, decodeGeaList, encodeFeaList } from "../../../server/smb1/ea-lists.ts";
import { decodeDosAttributes, encodeDosAttributes } from "../../../server/storage/dos-attributes.ts";
import { decodeValues, encodeValues } from "../../../server/storage/sidecar-values.ts";
import { isSmb1, refuseSmb1, smb2Offer } from "../../../server/transport/first-message.ts";
import { FrameDecoder } from "../../../server/transport/frame-decoder.ts";
import { SmbError } from "../../../server/wire/status.ts";
import { Writer } from "../../../server/wire/writer.ts";
import { bind, call, fragment, LSARPC, SRVSVC, shareEnum, stubOf, WKSSVC } from "../../support/rpc-client.ts";
import { alice } from "../../support/server.ts";
import { feaList, geaList } from "../../support/smb1-client.ts";
import { frame } from "../../support/smb2-client/client.ts";
import { ntlmAuthenticate, ntlmNegotiate } from "../../support/smb2-client/ntlm.ts";
import { offer, Oid } from "../../support/spnego.ts";
import { descriptor, eas } from "../commands/scene.ts";
import type { MakeTarget } from "./engine.ts";
import { messagesOf, replaceAll, sequence } from "./mutate.ts";
import type { Sandbox } from "./sandbox.ts";

/** So that one parser's refusal does not keep the input from the next. */
function each(...parsers: (() => unknown)[]) {
  for (const parse of parsers) {
    try {
      parse();
    } catch (error) {
      if (!(error instanceof SmbError)) throw error;
    }
  }
}

function framesOf(stream: Buffer, step: number) {
  const frames: [number, Buffer][] = [];
  const decoder = new FrameDecoder({
    allocate: (_, length) => (length <= 0x10000 ? Buffer.alloc(length) : undefined),
    frame: (type, bytes) => void frames.push([type, bytes]),
  });
  for (let at = 0; at < stream.length; at += step) decoder.push(stream.subarray(at, at + step));
  decoder.resume();
  return frames;
}

export const framing: MakeTarget = () => ({
  seeds: [
    frame(
      new Writer().u32(0x424d53ff).u8(0x72).zeros(30).bytes(Buffer.from("\x02SMB 2.002\0\x02SMB 2.???\0")).finish(),
    ),
    Buffer.concat([Buffer.of(0x81, 0, 0, 1, 0, 0x85, 0, 0, 0), frame(Buffer.from("message"))]),
  ],
  run(input) {
    const frames = framesOf(input, input.length);
    assert.deepEqual(framesOf(input, 1 + (input.length % 7)), frames, "frames depend on how the stream is cut");
    for (const [, bytes] of frames) if (isSmb1(bytes) && !smb2Offer(bytes)) refuseSmb1(bytes);
  },
});

let logins = 0;

/** The recorded answer is to another challenge, so no input may log in as a user. */
async function loginTarget({ core }: Sandbox, seedsFrom: (authenticate: Buffer) => Buffer[]) {
  const { token: challenge } = await new Login(core, "recorder").step(ntlmNegotiate);
  const answers = await Promise.all(
    [alice, { name: "", password: "" }].map((user) => ntlmAuthenticate(challenge, user)),
  );
  return {
    seeds: answers.flatMap(({ token }) => seedsFrom(token)),
    async run(input: Buffer) {
      const login = new Login(core, `login-${logins++}`);
      for (const token of messagesOf(input)) {
        const { identity } = await login.step(token);
        assert.notEqual(identity?.user.kind, "user", "it logged in without the password");
        if (identity) return;
      }
    },
  };
}

export const ntlm: MakeTarget = (sandbox) => loginTarget(sandbox, (answer) => [sequence(ntlmNegotiate, answer)]);

export const spnego: MakeTarget = (sandbox) =>
  loginTarget(sandbox, (token) => [
    sequence(offer([Oid.NTLM], ntlmNegotiate), encodeResponse(1, { token, mic: Buffer.alloc(16) })),
    sequence(
      offer([Oid.KERBEROS, Oid.NTLM], ntlmNegotiate),
      encodeResponse(1, { token: ntlmNegotiate }),
      encodeResponse(1, { token }),
    ),
  ]);

export const rpc: MakeTarget = ({ core }) => {
  const session = { user: { name: alice.name, kind: "user" } } as never;
  const policy = Buffer.alloc(20, "policy ");
  const lsa = (operation: number, write: (ndr: NdrWriter) => NdrWriter) =>
    sequence(
      Buffer.from("lsarpc"),
      bind(LSARPC),
      call(44, (ndr) => ndr),
      call(operation, (ndr) => write(ndr.bytes(policy))),
    );
  const srvsvc = (...packets: Buffer[]) => sequence(Buffer.from("srvsvc"), bind(SRVSVC), ...packets);
  const stub = stubOf(shareEnum());
  return {
    seeds: [
      ...[0, 1, 2, 502].map((level) => srvsvc(shareEnum(level))),
      srvsvc(fragment(15, stub.subarray(0, 16), 1, 9), fragment(15, stub.subarray(16), 2, 9)),
      srvsvc(
        call(16, (ndr) =>
          ndr
            .u32(0)
            .structure(() => ndr.string("share"))
            .u32(1),
        ),
        call(21, (ndr) => ndr.u32(0).u32(101)),
      ),
      sequence(
        Buffer.from("wkssvc"),
        bind(WKSSVC),
        call(0, (ndr) => ndr.u32(0).u32(100)),
      ),
      ...[0, 7, 45].map((operation) => lsa(operation, (ndr) => ndr.u16(5))),
      ...[15, 57].map((operation) =>
        lsa(operation, (ndr) => ndr.structure(() => ndr.list(["S-1-1-0"], (sid) => ndr.sid(sid)))),
      ),
      ...[14, 68].map((operation) =>
        lsa(operation, (ndr) =>
          ndr
            .u32(1)
            .u32(1)
            .structure(() => ndr.countedString("alice")),
        ),
      ),
      new Writer().u16(0).bytes(Buffer.from("WrLeh\0B13BWz\0")).u16(1).u16(4096).finish(),
    ],
    run(input) {
      const [name, ...packets] = messagesOf(input);
      if (packets.length === 0) return rap(input, core.settings.config, 4096);
      const pipe = openPipe(name.toString(), session, core);
      let handle: Buffer = policy;
      for (const packet of packets) {
        void pipe.write(replaceAll(packet, policy, handle));
        while (pipe.available > 0) handle = stubOf(pipe.read(0xffff).bytes).subarray(0, policy.length);
      }
      return undefined;
    },
  };
};

export const securityDescriptors: MakeTarget = () => {
  const token = tokenFor({ name: alice.name, kind: "user" }, false);
  const use = (stored: Buffer | undefined) => [
    allowedAccess(stored, token),
    queryDescriptor(stored, 15, true, token),
    descriptorForNew(stored, undefined, true, token),
    descriptorForNew(stored, descriptor, false, token),
  ];
  const useAccepted = (stored: Buffer | undefined) =>
    assert.doesNotThrow(() => use(stored), "what was stored cannot be read");
  return {
    seeds: [descriptor, queryDescriptor(undefined, 15, true, token)],
    run: (input) =>
      each(
        () => use(input),
        () => useAccepted(updateDescriptor(undefined, input, 15, true, token)),
        () => useAccepted(descriptorForNew(descriptor, input, true, token)),
      ),
  };
};

export const attributeLists: MakeTarget = () => ({
  seeds: [eas, Buffer.from("\0\0\0\0\x03ONE\0"), feaList({ ONE: "1", TWO: "" }), geaList("ONE", "TWO")],
  run: (input) =>
    each(
      () => assert.deepEqual(decodeEas(encodeEas(decodeEas(input)).bytes), decodeEas(input), "a list does not survive"),
      () => encodeFeaList(decodeFeaList(input)),
      () => decodeEaNames(input),
      () => decodeGeaList(input),
    ),
});

/** The checksum is right, so that the input reaches the handles. A damaged file is refused with a plain Error. */
function readStateFile(body: Buffer) {
  const sha256 = createHash("sha256").update(body.toString()).digest("hex");
  const header = JSON.stringify({ format: "kubesmb-handles", version: 1, owner: "owner", sha256 });
  try {
    decodeStateFile("owner", body[0] === "[".charCodeAt(0) ? Buffer.from(`${header}\n${body.toString()}`) : body);
  } catch (error) {
    if ((error as Error).constructor !== Error) throw error;
  }
}

export const storedMetadata: MakeTarget = () => ({
  seeds: [
    encodeDosAttributes({ attributes: 2, creationTime: 1n }),
    encodeDosAttributes({ attributes: 2, creationTime: 1n, change: { time: 2n, whileWrittenAt: 3n } }),
    Buffer.from("0x20\0"),
    encodeValues(new Map([["user.one", descriptor]])),
    Buffer.from(
      JSON.stringify([{ id: 1, user: { name: "alice", kind: "user" }, path: "file", fileId: "1", locks: [] }]),
    ),
    Buffer.from('{"format":"kubesmb-handles","version":1,"owner":"owner"}\n[]'),
  ],
  run: (input) =>
    each(
      () => encodeDosAttributes(decodeDosAttributes(input) ?? { attributes: 0, creationTime: undefined }),
      () => encodeValues(decodeValues(input)),
      () => readStateFile(input),
    ),
});
