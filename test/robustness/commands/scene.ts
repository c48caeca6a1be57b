/** The folder that the catalogues' requests name, and the layouts that both dialects send. */
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { encodeEas } from "../../../server/fscc/ea.ts";
import { FileClass } from "../../../server/fscc/file-class.ts";
import { Fsctl } from "../../../server/fscc/fsctl.ts";
import { encodeDescriptor } from "../../../server/security/descriptor.ts";
import { Writer } from "../../../server/wire/writer.ts";

export const MAXIMUM_ALLOWED = 0x02000000;
export const HIDDEN = 2;
const YEAR_2001 = 126_227_808_000_000_000n;

export function setScene(root: string) {
  for (const name of readdirSync(root)) if (name !== ".kubesmb") rmSync(join(root, name), { recursive: true });
  mkdirSync(join(root, "empty"));
  writeFileSync(join(root, "file"), "the only copy".repeat(1000));
  writeFileSync(join(root, "other"), "another file");
}

export const descriptor = encodeDescriptor({
  owner: "S-1-1-0",
  group: "S-1-5-32-545",
  dacl: {
    control: 0,
    aces: [
      { type: 0, flags: 3, mask: 0x1f01ff, sid: "S-1-1-0" },
      { type: 1, flags: 0, mask: 2, sid: "S-1-5-7" },
    ],
  },
});

export const eas = encodeEas(["ONE", "TWO"].map((name) => ({ name, value: Buffer.from(name) }))).bytes;

/** The classes whose layout is the same in SMB1 and SMB2. */
export const settings = {
  BASIC: new Writer().u64(YEAR_2001).u64(0).u64(YEAR_2001).u64(0).u32(HIDDEN).u32(0).finish(),
  DISPOSITION: Buffer.of(1),
  FULL_EA: eas,
  ALLOCATION: new Writer().u64(0).finish(),
  END_OF_FILE: new Writer().u64(3).finish(),
};

export const queries = (
  ["BASIC", "STANDARD", "INTERNAL", "EA", "ALL", "ALTERNATE_NAME", "STREAM", "NETWORK_OPEN", "ATTRIBUTE_TAG"] as const
).map((name) => [name, FileClass[name]] as const);

export const controls = [
  ["SET_SPARSE", Fsctl.SET_SPARSE, Buffer.of(1), true],
  ["SET_ZERO_DATA", Fsctl.SET_ZERO_DATA, new Writer().u64(0).u64(5).finish(), true],
  ["FILE_LEVEL_TRIM", Fsctl.FILE_LEVEL_TRIM, new Writer().u32(0).u32(1).u64(0).u64(8192).finish(), true],
  ["QUERY_ALLOCATED_RANGES", Fsctl.QUERY_ALLOCATED_RANGES, new Writer().u64(0).u64(8192).finish(), false],
  ["GET_OBJECT_ID", Fsctl.CREATE_OR_GET_OBJECT_ID, Buffer.alloc(0), false],
  ["REQUEST_RESUME_KEY", Fsctl.SRV_REQUEST_RESUME_KEY, Buffer.alloc(0), false],
] as const;
