/** A computer's record in a DNS zone that Active Directory holds (MS-DNSP 2.3), written through LDAP. */
import { isIP } from "node:net";
import { Attribute, Change, ResultCodeError } from "ldapts";
import { type Computer, hostNameOf } from "./computer.ts";
import { type Directory, textOf, valuesOf } from "./directory.ts";
import { causeOf, DomainFault } from "./fault.ts";

const RecordType = { A: 1, CNAME: 5, AAAA: 28 } as const;
const RECORD_VERSION = 5;
const RANK_ZONE = 0xf0;
const TTL_SECONDS = 300;
const HEADER_SIZE = 24;

/** Points the computer's name at `targets`: addresses, or one host name. It changes only a record that it may change. */
export async function setDnsRecord(directory: Directory, computer: Computer, targets: string[]): Promise<void> {
  const name = hostNameOf(computer);
  const byHand = `point ${name} at ${targets.join(" and ")} yourself`;
  const zone = await findZone(directory, computer.realm.toLowerCase());
  if (!zone) throw new DomainFault("DnsRecordRefused", `Active Directory does not hold the DNS zone: ${byHand}`);
  const dn = `DC=${computer.name.toLowerCase()},${zone}`;
  const node = await directory.read(dn, ["dnsRecord"], ["dnsRecord"]);
  const wanted = targets.map(encodeRecord);
  if (summaryOf(valuesOf(node, "dnsRecord") as Buffer[]) === summaryOf(wanted)) return;
  const records = new Attribute({ type: "dnsRecord", values: wanted });
  const alive = new Attribute({ type: "dNSTombstoned", values: ["FALSE"] });
  try {
    if (!node) await directory.ldap.add(dn, [new Attribute({ type: "objectClass", values: ["dnsNode"] }), records]);
    else
      await directory.ldap.modify(
        dn,
        [records, alive].map((modification) => new Change({ operation: "replace", modification })),
      );
  } catch (error) {
    if (!(error instanceof ResultCodeError)) throw error;
    const cause = node
      ? `the DNS record of ${name} belongs to someone else`
      : `the domain refuses a DNS record for ${name}`;
    throw new DomainFault("DnsRecordRefused", `${cause} (${causeOf(error)}): ${node ? "delete it, or " : ""}${byHand}`);
  }
}

async function findZone(directory: Directory, name: string): Promise<string | undefined> {
  const forest = textOf(await directory.read("", ["rootDomainNamingContext"]), "rootDomainNamingContext");
  for (const place of [
    `DC=DomainDnsZones,${directory.base}`,
    `DC=ForestDnsZones,${forest}`,
    `CN=System,${directory.base}`,
  ]) {
    const zone = await directory.read(`DC=${name},CN=MicrosoftDNS,${place}`, ["name"]);
    if (zone) return zone.dn;
  }
  return undefined;
}

/** The types and data, without the times and serial numbers. */
function summaryOf(records: Buffer[]): string {
  return records
    .map((record) => `${record.toString("hex", 2, 4)}:${record.toString("hex", HEADER_SIZE)}`)
    .toSorted()
    .join();
}

/** MS-DNSP 2.3.2.2. With no time stamp, it is never scavenged. */
function encodeRecord(target: string): Buffer {
  const [type, data] = dataOf(target);
  const header = Buffer.alloc(HEADER_SIZE);
  header.writeUInt16LE(data.length, 0);
  header.writeUInt16LE(type, 2);
  header.set([RECORD_VERSION, RANK_ZONE], 4);
  header.writeUInt32LE(1, 8);
  header.writeUInt32BE(TTL_SECONDS, 12);
  return Buffer.concat([header, data]);
}

function dataOf(target: string): [type: number, data: Buffer] {
  if (isIP(target) === 4) return [RecordType.A, Buffer.from(target.split(".").map(Number))];
  if (isIP(target) === 6) {
    const halves = new URL(`http://[${target}]`).hostname.slice(1, -1).split("::");
    const [head = "", tail = ""] = halves.map((half) =>
      half.replace(/(\w+):?/g, (_, group: string) => group.padStart(4, "0")),
    );
    return [RecordType.AAAA, Buffer.from(head + tail.padStart(32 - head.length, "0"), "hex")];
  }
  // DNS_COUNT_NAME (MS-DNSP 2.2.2.2.2).
  const labels = target.replace(/\.$/, "").split(".");
  const name = Buffer.from([...labels.flatMap((label) => [label.length, ...Buffer.from(label)]), 0]);
  return [RecordType.CNAME, Buffer.concat([Buffer.of(name.length, labels.length), name])];
}
