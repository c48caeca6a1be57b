import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { PartialMessages } from "../../../server/core/model/partial-messages.ts";
import { openPipe, rap } from "../../../server/rpc/index.ts";
import { Fault, Win32Error } from "../../../server/rpc/interface.ts";
import { SmbError, Status } from "../../../server/wire/status.ts";
import { Writer } from "../../../server/wire/writer.ts";
import { bind, call, fragment, LSARPC, PduType, SRVSVC, shareEnum, stubOf } from "../../support/rpc-client.ts";

const shares = [
  { name: "photos", comment: "Café", browseable: true },
  { name: "unlisted", comment: "", browseable: false },
  { name: "longer-than-twelve", comment: "", browseable: true },
];
const config = { name: "server", shares, users: [], protocol: { codePage: "cp437" } };
const session = { user: { name: "alice", kind: "user" } } as never;
const parts = {
  settings: { config, isStranger: () => false },
  membership: {},
  limits: { partialMessages: new PartialMessages(() => {}) },
} as never;

function bound(name = "srvsvc", syntax = SRVSVC) {
  const pipe = openPipe(name, session, parts);
  void pipe.transceive(bind(syntax), 4280);
  return pipe;
}

const faultOf = ({ bytes }: { bytes: Buffer }) => bytes[2] === PduType.FAULT && bytes.readUInt32LE(24);

describe("a pipe", () => {
  const expected = stubOf(bound().transceive(shareEnum(), 4280).bytes);

  test("takes a call one byte at a time, or in two fragments", () => {
    const pipe = bound("\\PIPE\\SrvSvc");
    for (const byte of shareEnum()) void pipe.write(Buffer.of(byte));
    expect(stubOf(pipe.read(4280).bytes)).toEqual(expected);
    const stub = stubOf(shareEnum());
    void pipe.write(fragment(15, stub.subarray(0, 16), 1, 9));
    expect(stubOf(pipe.transceive(fragment(15, stub.subarray(16), 2, 9), 4280).bytes)).toEqual(expected);
  });

  test("keeps the rest of a reply that did not fit for the next read", () => {
    const pipe = bound();
    expect(pipe.transceive(shareEnum(), 24).status).toBe(Status.BUFFER_OVERFLOW);
    expect(() => pipe.transceive(shareEnum(), 24)).toThrow("PIPE_BUSY");
    expect(pipe.read(4280)).toEqual({ status: Status.SUCCESS, bytes: expected });
    expect(() => pipe.read(4280)).toThrow("PIPE_EMPTY");
  });

  test("answers a call that it cannot make with a fault, and goes on", () => {
    const pipe = bound("lsarpc", LSARPC);
    expect(
      faultOf(
        pipe.transceive(
          call(999, (ndr) => ndr),
          4280,
        ),
      ),
    ).toBe(Fault.OPERATION_OUT_OF_RANGE);
    expect(
      faultOf(
        pipe.transceive(
          call(57, (ndr) => ndr),
          4280,
        ),
      ),
    ).toBe(Fault.BAD_STUB_DATA);
    expect(
      faultOf(
        pipe.transceive(
          call(0, (ndr) => ndr.bytes(Buffer.alloc(20))),
          4280,
        ),
      ),
    ).toBe(Fault.CONTEXT_MISMATCH);
    expect(faultOf(bound("lsarpc", SRVSVC).transceive(shareEnum(), 4280))).toBe(Fault.UNKNOWN_INTERFACE);
  });

  test("does not exist for a service that we lack", () => {
    expect(() => openPipe("spoolss", session, parts)).toThrow("OBJECT_NAME_NOT_FOUND");
  });

  test("holds only so much for a client that never reads, or never ends its call", () => {
    expect(() => bound().write(Buffer.concat(Array(100).fill(shareEnum())))).toThrow("not being read");
    const endless = [1, 0, 0, 0].map((flags) => fragment(15, Buffer.alloc(60_000), flags, 9));
    expect(() => bound().write(Buffer.concat(endless))).toThrow("too large");
  });

  test("meets any altered packet with a reply or a status", () => {
    const packets = fc.constantFrom(bind(SRVSVC), shareEnum());
    fc.assert(
      fc.property(packets, fc.nat(), fc.nat(255), (packet, place, value) => {
        const altered = Buffer.from(packet);
        altered[place % packet.length] = value;
        try {
          return bound().transceive(altered, 4280).bytes.length >= 16;
        } catch (error) {
          return error instanceof SmbError;
        }
      }),
      { seed: 1, numRuns: 1000 },
    );
  });
});

describe("the RAP share list", () => {
  const list = (room: number) =>
    rap(new Writer().u16(0).bytes(Buffer.from("WrLeh\0B13BWz\0")).u16(1).u16(room).finish(), config as never, 0xffff);
  const words = (bytes: Buffer) => [0, 4, 6].map((at) => bytes.readUInt16LE(at));

  test("has the browseable shares whose names fit, in the code page", () => {
    const { parameters, data } = list(4096);
    expect(words(parameters)).toEqual([Win32Error.SUCCESS, 2, 2]);
    const text = (at: number) => data.toString("latin1", at, data.indexOf(0, at));
    expect([text(0), text(data.readUInt16LE(16)), text(20)]).toEqual(["photos", "Caf\x82", "IPC$"]);
  });

  test("says how many there are when not all fit", () => {
    expect(words(list(30).parameters)).toEqual([Win32Error.MORE_DATA, 1, 2]);
  });
});
