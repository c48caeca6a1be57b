import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Access, FILE_ALL_ACCESS, FILE_GENERIC_READ } from "../../../server/security/access-mask.ts";
import {
  type Ace,
  AceFlag,
  AceType,
  AclControl,
  decodeDescriptor,
  encodeDescriptor,
} from "../../../server/security/descriptor.ts";
import {
  allowedAccess,
  descriptorForNew,
  queryDescriptor,
  SecurityInformation,
  tokenFor,
  updateDescriptor,
} from "../../../server/security/index.ts";
import { type Sid, WellKnown } from "../../../server/security/sid.ts";
import { SmbError } from "../../../server/wire/status.ts";

const alice = tokenFor({ name: "alice", kind: "user" }, false);
const bob = tokenFor({ name: "bob", kind: "user" }, false);
const admin = tokenFor({ name: "admin", kind: "user" }, true);
const guest = tokenFor({ name: "alice", kind: "guest" }, false);
const { OBJECT_INHERIT, CONTAINER_INHERIT, INHERIT_ONLY, NO_PROPAGATE_INHERIT, INHERITED } = AceFlag;
const { READ_DATA, WRITE_DATA, READ_CONTROL, WRITE_DAC } = Access;

const allow = (sid: Sid, mask: number, flags = 0): Ace => ({ type: AceType.ALLOWED, flags, mask, sid });
const deny = (sid: Sid, mask: number): Ace => ({ type: AceType.DENIED, flags: 0, mask, sid });
const alices = (aces: Ace[] | null, control = 0) => encodeDescriptor({ owner: alice.user, dacl: { control, aces } });
const acesOf = (bytes?: Buffer) => decodeDescriptor(bytes!).dacl?.aces;

test("a user's SID never changes, since ACLs on volumes hold it", () => {
  expect(alice.user).toBe("S-1-5-21-1802854-1936548-1835167-1022288079");
  expect(tokenFor({ name: "ALICE", kind: "user" }, true).user).toBe(alice.user);
});

describe("the access check", () => {
  test("allows everything without a descriptor or with a NULL DACL, and nothing with an empty one", () => {
    expect([undefined, alices(null), alices([])].map((it) => allowedAccess(it, bob))).toEqual([
      FILE_ALL_ACCESS,
      FILE_ALL_ACCESS,
      0,
    ]);
  });

  test("lets the earlier of two entries win", () => {
    const [yes, no] = [allow(WellKnown.EVERYONE, READ_DATA | WRITE_DATA), deny(bob.user, WRITE_DATA)];
    expect(allowedAccess(alices([no, yes]), bob)).toBe(READ_DATA);
    expect(allowedAccess(alices([yes, no]), bob)).toBe(READ_DATA | WRITE_DATA);
  });

  test("leaves the owner the ACL, unless OWNER RIGHTS says otherwise", () => {
    expect(allowedAccess(alices([deny(alice.user, FILE_ALL_ACCESS)]), alice)).toBe(READ_CONTROL | WRITE_DAC);
    const limited = alices([allow(WellKnown.OWNER_RIGHTS, READ_DATA)]);
    expect([allowedAccess(limited, alice), allowedAccess(limited, bob)]).toEqual([READ_DATA, 0]);
  });

  test("gives a guest nothing of the user whose name it sent", () => {
    expect(
      allowedAccess(alices([allow(alice.user, READ_DATA), allow(WellKnown.AUTHENTICATED_USERS, READ_DATA)]), guest),
    ).toBe(0);
  });

  test("takes a conditional entry to deny and never to allow", () => {
    const conditional = (type: number, mask: number) => ({ ...allow(bob.user, mask), type, rest: Buffer.from("artx") });
    const aces = [
      conditional(AceType.ALLOWED_CALLBACK, Access.DELETE),
      conditional(AceType.DENIED_CALLBACK, WRITE_DATA),
      allow(bob.user, READ_DATA | WRITE_DATA),
    ];
    expect(allowedAccess(alices(aces), bob)).toBe(READ_DATA);
  });

  test("allows nothing for a damaged descriptor, which an administrator can replace", () => {
    const damaged = Buffer.from("damaged");
    expect(allowedAccess(damaged, alice)).toBe(0);
    expect(allowedAccess(damaged, admin) & (WRITE_DAC | READ_DATA)).toBe(WRITE_DAC);
    const mended = updateDescriptor(
      damaged,
      alices([allow(bob.user, READ_DATA)]),
      SecurityInformation.DACL,
      false,
      admin,
    );
    expect(allowedAccess(mended, bob)).toBe(READ_DATA);
  });
});

describe("a new file", () => {
  test("stores nothing where nobody has set an ACL", () => {
    expect(descriptorForNew(undefined, undefined, false, bob)).toBeUndefined();
  });

  test.each([
    [OBJECT_INHERIT, 0, OBJECT_INHERIT | INHERIT_ONLY],
    [CONTAINER_INHERIT | OBJECT_INHERIT | INHERIT_ONLY, 0, CONTAINER_INHERIT | OBJECT_INHERIT],
    [CONTAINER_INHERIT | OBJECT_INHERIT | NO_PROPAGATE_INHERIT, 0, 0],
  ])("inherits flags %i as %i, and a folder as %i", (parentFlags, fileFlags, folderFlags) => {
    const parent = alices([allow(alice.user, READ_DATA, parentFlags)]);
    expect(acesOf(descriptorForNew(parent, undefined, false, bob))).toEqual([allow(alice.user, READ_DATA, fileFlags)]);
    expect(acesOf(descriptorForNew(parent, undefined, true, bob))).toEqual([allow(alice.user, READ_DATA, folderFlags)]);
  });

  test("puts its creator for CREATOR OWNER, and a folder hands the entry on", () => {
    const entry = allow(WellKnown.CREATOR_OWNER, Access.GENERIC_ALL, CONTAINER_INHERIT | INHERIT_ONLY);
    expect(acesOf(descriptorForNew(alices([entry], AclControl.AUTO_INHERITED), undefined, true, bob))).toEqual([
      allow(bob.user, FILE_ALL_ACCESS, INHERITED),
      { ...entry, flags: entry.flags | INHERITED },
    ]);
  });

  test("is private to its creator if the folder hands nothing down", () => {
    const stored = descriptorForNew(alices([allow(WellKnown.EVERYONE, FILE_ALL_ACCESS)]), undefined, false, bob);
    expect([allowedAccess(stored, bob), allowedAccess(stored, alice)]).toEqual([FILE_ALL_ACCESS, 0]);
  });

  test("adds what it inherits to the ACL that it is given, unless that is protected", () => {
    const parent = alices([allow(alice.user, READ_DATA, OBJECT_INHERIT)], AclControl.AUTO_INHERITED);
    const own = allow(bob.user, WRITE_DATA);
    expect(acesOf(descriptorForNew(parent, alices([own]), false, bob))).toEqual([
      own,
      allow(alice.user, READ_DATA, INHERITED),
    ]);
    expect(acesOf(descriptorForNew(parent, alices([own], AclControl.PROTECTED), false, bob))).toEqual([own]);
  });
});

describe("a descriptor", () => {
  test("changes only in the parts that are named, with generic rights resolved", () => {
    const supplied = encodeDescriptor({
      owner: bob.user,
      dacl: { control: 0, aces: [allow(bob.user, Access.GENERIC_READ)] },
    });
    const stored = updateDescriptor(alices([]), supplied, SecurityInformation.DACL, false, bob);
    expect(acesOf(stored)).toEqual([allow(bob.user, FILE_GENERIC_READ)]);
    expect(decodeDescriptor(queryDescriptor(stored, SecurityInformation.OWNER, false, bob))).toEqual({
      owner: alice.user,
    });
  });

  test("that is cut or altered is refused with a status, or else survives being stored", () => {
    const valid = alices([allow(bob.user, READ_DATA), deny(WellKnown.EVERYONE, WRITE_DATA)]);
    const altered = fc.tuple(fc.nat(valid.length - 1), fc.nat(255), fc.nat(3)).map(([at, value, cut]) =>
      Buffer.from(valid)
        .fill(value, at, at + 1)
        .subarray(0, valid.length - cut),
    );
    const attempt = (bytes: Buffer) => {
      try {
        return decodeDescriptor(bytes);
      } catch (error) {
        if (error instanceof SmbError) return {};
        throw error;
      }
    };
    fc.assert(
      fc.property(altered, (bytes) => {
        const once = encodeDescriptor(attempt(bytes));
        expect(encodeDescriptor(decodeDescriptor(once))).toEqual(once);
      }),
      { seed: 1, numRuns: 1000 },
    );
  });
});
