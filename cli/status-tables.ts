import { escapeControls } from "../server/telemetry/escape.ts";
import type { Snapshot } from "../server/admin/snapshot.ts";

export function statusTables({ sessions, files, directoryLeases, odirs, locks }: Snapshot): string {
  return [
    table("Sessions", sessions, {
      SESSION: (it) => it.id,
      USER: (it) => it.user,
      ADDRESS: (it) => it.address,
      DIALECT: (it) => it.dialect,
      SIGNING: (it) => it.signing,
      ENCRYPTION: (it) => it.cipher,
      AGE: (it) => age(it.ageSeconds),
      SHARES: (it) => it.shares.join(","),
    }),
    table("Open files", files, {
      HANDLE: (it) => it.handle,
      SESSION: (it) => it.session ?? "disconnected",
      USER: (it) => it.user,
      ACCESS: (it) => it.access,
      CACHING: (it) => it.caching,
      DURABILITY: (it) => it.durability,
      AGE: (it) => age(it.ageSeconds),
      SHARE: (it) => it.share,
      PATH: (it) => it.path,
    }),
    // Many servers can grant none, so an empty table would say nothing.
    ...(directoryLeases.length === 0 ? [] : [leaseTable(directoryLeases)]),
    table("Odirs", odirs, {
      SESSION: (it) => it.session,
      STATE: (it) => it.state,
      AGE: (it) => age(it.ageSeconds),
      SHARE: (it) => it.share,
      PATH: (it) => it.path,
      PATTERN: (it) => it.pattern,
    }),
    table("Locks", locks, {
      HANDLE: (it) => it.handle,
      TYPE: (it) => (it.exclusive ? "exclusive" : "shared"),
      OFFSET: (it) => it.offset,
      LENGTH: (it) => it.length,
      SHARE: (it) => it.share,
      PATH: (it) => it.path,
    }),
  ].join("\n\n");
}

function leaseTable(directoryLeases: Snapshot["directoryLeases"]): string {
  return table("Directory leases", directoryLeases, {
    HANDLE: (it) => it.handle,
    SESSION: (it) => it.session ?? "disconnected",
    CACHING: (it) => it.caching,
    SHARE: (it) => it.share,
    PATH: (it) => it.path,
  });
}

function table<T>(title: string, items: T[], columns: Record<string, (item: T) => string | null>): string {
  if (items.length === 0) return `${title}: none`;
  const cells = items.map((item) => Object.values(columns).map((cell) => escapeControls(cell(item) || "-")));
  const rows = [Object.keys(columns), ...cells];
  const widths = Object.keys(columns).map((_, at) =>
    rows.reduce((most, row) => Math.max(most, row[at]?.length ?? 0), 0),
  );
  const lines = rows.map((row) =>
    row
      .map((cell, at) => cell.padEnd(widths[at] ?? 0))
      .join("  ")
      .trimEnd(),
  );
  return [`${title}: ${items.length}`, ...lines].join("\n");
}

function age(seconds: number): string {
  if (seconds < 120) return `${seconds}s`;
  if (seconds < 2 * 3600) return `${Math.floor(seconds / 60)}m`;
  return seconds < 2 * 86_400 ? `${Math.floor(seconds / 3600)}h` : `${Math.floor(seconds / 86_400)}d`;
}
