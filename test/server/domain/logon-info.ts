import { NdrWriter } from "../../../server/rpc/ndr.ts";

export const DOMAIN = "S-1-5-21-1036832883-3839119572-399836654";

/** What the test domain's controller put in a ticket of alice's. */
export const recorded = Buffer.from(
  `01100800ccccccccb001000000000000000002000000000000000000ffffffffffffff7fffffffffffffff7f44dfdc7c2290dd01449f46a7
  eb90dd01445f367223b1dd010a000a00040002000000000008000200000000000c0002000000000010000200000000001400020000000000
  18000200000000004f04000001020000030000001c000200200000000000000000000000000000000000000004000600200002000e001000
  240002002800020000000000000000001000000000000000000000000000000000000000000000000000000000000000010000002c000200
  00000000000000000000000005000000000000000500000061006c0069006300650000000000000000000000000000000000000000000000
  0000000000000000000000000000000000000000000000000000000000000000000000000000000003000000010200000700000054040000
  070000005504000007000000030000000000000002000000440043000800000000000000070000004500580041004d0050004c0045000000
  0400000001040000000000051500000073d0cc3dd450d4e4ee05d51701000000300002000700000001000000010100000000001201000000`.replace(
    /\s/g,
    "",
  ),
  "hex",
);

/** KERB_VALIDATION_INFO as MS-PAC 2.5 lays it out, for what only Windows sends. */
export function logonInfo({
  userId = 1104,
  groups = [513],
  extra = [],
  resourceDomain = "",
  resources = [],
  domain = DOMAIN,
} = {}) {
  const ndr = new NdrWriter();
  const rids = (list: number[]) => ndr.list(list, (rid) => ndr.u32(rid).u32(7));
  ndr.pointer(() => {
    ndr.bytes(Buffer.alloc(48));
    for (const text of ["alice", "Alice Example", "", "", "\\\\files\\home", "H:"]) ndr.countedString(text);
    ndr.u32(0).u32(userId).u32(513);
    rids(groups)
      .u32(0x220)
      .bytes(Buffer.alloc(16))
      .countedString("DC1")
      .countedString("EXAMPLE")
      .sid(domain as never);
    ndr.bytes(Buffer.alloc(40)).list(extra, (sid) => ndr.sid(sid).u32(7));
    ndr.sid((resourceDomain || undefined) as never);
    rids(resources);
  });
  return Buffer.concat([Buffer.from("01100800cccccccc0000000000000000", "hex"), ndr.finish()]);
}
