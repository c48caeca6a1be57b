import { rmSync } from "node:fs";
import { afterAll } from "vitest";
import { mountRemote, mountSlow } from "../mounts.ts";
import { makeTempFolder } from "../process.ts";
import { volumeKind } from "../test-volume.ts";

const backing = makeTempFolder();
afterAll(() => rmSync(backing, { recursive: true, force: true }));
process.env.KUBESMB_TEST_MOUNT = (volumeKind === "slow" ? mountSlow : mountRemote)(backing, afterAll);
