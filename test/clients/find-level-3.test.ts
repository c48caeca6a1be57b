/** One folder, listed at level 3 by the real smbd and by us. */
import { mkdirSync, utimesSync, writeFileSync } from "node:fs";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { PASSWORD, USER } from "../../bench/kubesmb.ts";
import { startSamba } from "../../bench/samba.ts";
import { serverForAll } from "../support/fixture.ts";
import { makeTempFolder } from "../support/process.ts";
import { asRoot } from "../support/root.ts";
import {
  connectSmb1,
  Find,
  feaList,
  findFirst,
  geaList,
  pathInformation,
  SMB1,
  Trans2,
} from "../support/smb1-client.ts";

const scratch = makeTempFolder();
const server = serverForAll({ server: SMB1 });
const NAMES = ["a", "even", "a long name.text", "sénior.txt", "bare", "folder"];
let samba: Awaited<ReturnType<typeof startSamba>>;

beforeAll(async () => {
  // To us a file is an archive until a client says otherwise. Samba is made to read that from its mode.
  samba = await startSamba(scratch, { share: server.root }, [
    "raw NTLMv2 auth = yes",
    "dos charset = cp437",
    "store dos attributes = no",
  ]);
  const client = await connectSmb1(server);
  for (const name of NAMES) {
    if (name === "folder") mkdirSync(server.path(name));
    else writeFileSync(server.path(name), name, { mode: 0o744 });
    const data = feaList({ COLOUR: "red", Shape: name.length % 2 ? "round" : "square" });
    if (name !== "bare") await pathInformation(client, Trans2.SET_PATH, name, 2, { data });
    utimesSync(server.path(name), 1_500_000_000, 1_400_000_000);
  }
  client.disconnect();
});
afterAll(async () => {
  await samba.stop();
  asRoot("rm", "-r", scratch);
});

const lists = [["COLOUR"], ["shape", "COLOUR"], ["TASTE"], ["COLOUR", "TASTE", "Shape"]];
const cases = [true, false].flatMap((unicode) => lists.map((names) => ({ unicode, names })));

test.each(cases)(
  "with Unicode $unicode, the entries with $names are Samba's, byte for byte",
  async ({ unicode, names }) => {
    const ours = await connectSmb1(server, { unicode });
    const theirs = await connectSmb1(
      { host: server.host, port: samba.port, share: server.share },
      { unicode, user: { name: USER, password: PASSWORD } },
    );
    onTestFinished(() => [ours, theirs].forEach((client) => client.disconnect()));
    const listed = async (client: typeof ours) => {
      const how = { level: 3, data: geaList(...names), flags: Find.CLOSE, attributes: 0x10 };
      const { entries } = await findFirst(client, "\\*", how);
      return NAMES.map((name) => entries.find((entry) => entry.name === name)?.bytes.toString("hex"));
    };
    const expected = await listed(theirs);
    expect(expected).not.toContain(undefined);
    expect(await listed(ours)).toEqual(expected);
  },
);
