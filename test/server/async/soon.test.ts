import { expect, test } from "vitest";
import { andFinally, andThen, orElse, orUndo } from "../../../server/async/soon.ts";

const fail = () => {
  throw new Error("failed");
};
const messageOf = (error: unknown) => (error as Error).message;

test("what is there at once stays so", () => {
  let ended = 0;
  expect(andThen(1, (it) => it + 1)).toBe(2);
  expect(orElse(() => 1, fail)).toBe(1);
  expect(orElse(fail, messageOf)).toBe("failed");
  expect(
    andFinally(
      () => 1,
      () => ended++,
    ),
  ).toBe(1);
  expect(() => andFinally(fail, () => ended++)).toThrow("failed");
  expect(ended).toBe(2);
});

test("a promise is waited for, and its failure is handled as a thrown one", async () => {
  expect(await andThen(Promise.resolve(1), (it) => it + 1)).toBe(2);
  expect(await orElse(async () => fail(), messageOf)).toBe("failed");
  let ended = 0;
  const failing = andFinally(
    async () => fail(),
    () => ended++,
  );
  expect(ended).toBe(0);
  await expect(failing).rejects.toThrow("failed");
  expect(ended).toBe(1);
});

test("a failure goes on once it has been undone, and a success is left alone", async () => {
  const undone: string[] = [];
  const undo = async () => undone.push(await Promise.resolve("undone"));
  expect(orUndo(() => 1, undo)).toBe(1);
  await expect(orUndo(fail, undo)).rejects.toThrow("failed");
  expect(undone).toEqual(["undone"]);
});
