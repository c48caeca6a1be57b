import { cpSync, readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { useServer } from "../../../../support/fixture.ts";
import { until } from "../../../../support/process.ts";
import { bob } from "../../../../support/server.ts";
import { statusOf } from "../../../../support/smb2-client.ts";
import { deleteFile, getFile, namesIn, putFile } from "../../../../support/smb2-files.ts";

const share = { homeFolders: true, recycleBin: {}, maxSize: 10_000, previousVersions: { folder: ".snap" } };
const fixture = useServer({ share });
const { server } = fixture;
const MARCH = "@GMT-2025.03.01-00.00.00";

test("each user has their own bin, size and previous versions, and an absent user's bin is swept", async () => {
  const [hers, his] = [await fixture.connect(), await fixture.connect({ user: bob })];
  await putFile(hers, "diary", "x".repeat(6000));
  await putFile(his, "notes", "y".repeat(6000));
  expect(await statusOf(putFile(his, "more", "y".repeat(6000)))).toBe("DISK_FULL");
  for (const home of ["alice", "bob"])
    cpSync(server.path(home), server.path(".snap/2025-03-01", home), { recursive: true });
  await deleteFile(hers, "diary");

  expect(await namesIn(hers, "#recycle")).toEqual(["diary"]);
  expect(await namesIn(his, "")).toEqual(["more", "notes"]);
  expect(await getFile(hers, `${MARCH}/diary`)).toHaveLength(6000);
  expect(await namesIn(his, MARCH)).toEqual(["more", "notes"]);
  expect(await statusOf(getFile(his, `${MARCH}/../alice/diary`))).toBe("OBJECT_PATH_SYNTAX_BAD");

  await server.restart();
  await server.reload({ share: { ...share, recycleBin: { retention: "1s" } } });
  await until("it has expired", () => readdirSync(server.path("alice/#recycle")).length === 0);
});
