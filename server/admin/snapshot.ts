import type { Core } from "../core/core.ts";
import type { Ofile } from "../core/model/ofile.ts";
import type { Session } from "../core/model/session.ts";
import { Caching } from "../core/services/leases/lease.ts";
import { Access } from "../security/access-mask.ts";

/** What `kubesmb status --json` prints. Ids and lock ranges are strings, as JSON numbers cannot hold them all. */
export interface Snapshot {
  version: 1;
  sessions: {
    id: string;
    user: string;
    address: string;
    dialect: string;
    signing: string | null;
    cipher: string | null;
    shares: string[];
    ageSeconds: number;
  }[];
  files: {
    handle: string;
    /** Null for a durable handle that waits for its client. */
    session: string | null;
    user: string;
    share: string;
    path: string;
    access: string;
    caching: string;
    durability: "persistent" | "durable" | null;
    ageSeconds: number;
  }[];
  directoryLeases: { handle: string; session: string | null; share: string; path: string; caching: string }[];
  odirs: { session: string; share: string; path: string; pattern: string; state: string; ageSeconds: number }[];
  locks: { handle: string; share: string; path: string; offset: string; length: string; exclusive: boolean }[];
}

const ACCESS_LETTERS = {
  R: Access.READ_DATA,
  W: Access.WRITE_DATA | Access.APPEND_DATA,
  D: Access.DELETE,
};
const CACHING_LETTERS = { R: Caching.READ, W: Caching.WRITE, H: Caching.HANDLE };

export function takeSnapshot(core: Core): Snapshot {
  const sharesOf = new Map<Session, string[]>();
  for (const { session, share } of core.trees) {
    if (share) sharesOf.set(session, [...(sharesOf.get(session) ?? []), share.name]);
  }
  const cachingOf = (ofile: Ofile): string => letters(CACHING_LETTERS, core.leases.of(ofile)?.state ?? Caching.NONE);
  return {
    version: 1,
    sessions: [...core.sessions]
      .filter((session) => session.state === "active")
      .map((session) => ({
        id: String(session.id),
        user: session.user.name,
        address: session.client.address,
        dialect: session.client.dialect,
        signing: session.client.signing ?? null,
        cipher: session.client.cipher ?? null,
        shares: sharesOf.get(session) ?? [],
        ageSeconds: age(session.startedAt),
      })),
    files: [...core.openFiles].map((ofile) => ({
      ...placeOf(ofile),
      session: sessionOf(ofile),
      user: ofile.user.name,
      access: letters(ACCESS_LETTERS, ofile.access),
      caching: cachingOf(ofile),
      durability: core.durable.isPersistent(ofile)
        ? "persistent"
        : core.durable.traitsOf(ofile).durability
          ? "durable"
          : null,
      ageSeconds: age(ofile.openedAt),
    })),
    directoryLeases: [...core.directoryLeases].map((ofile) => ({
      ...placeOf(ofile),
      session: sessionOf(ofile),
      caching: cachingOf(ofile),
    })),
    odirs: [...core.searches].map((odir) => ({
      session: String(odir.session.id),
      share: odir.share.name,
      path: `/${odir.path}`,
      pattern: odir.pattern,
      state: odir.state,
      ageSeconds: age(odir.openedAt),
    })),
    locks: [...core.openFiles]
      .flatMap((ofile) => core.locks.heldBy(ofile))
      .map(({ ofile, offset, length, exclusive }) => ({
        ...placeOf(ofile),
        offset: String(offset),
        length: String(length),
        exclusive,
      })),
  };
}

function placeOf({ id, share, path, stream }: Ofile): { handle: string; share: string; path: string } {
  return { handle: String(id), share: share.name, path: `/${path}${stream.name && `:${stream.name}`}` };
}

function sessionOf({ caller }: Ofile): string | null {
  return caller ? String(caller.session.id) : null;
}

function age(since: number): number {
  return Math.floor((Date.now() - since) / 1000);
}

function letters(meanings: Record<string, number>, bits: number): string {
  return Object.entries(meanings)
    .map(([letter, mask]) => (bits & mask ? letter : ""))
    .join("");
}
