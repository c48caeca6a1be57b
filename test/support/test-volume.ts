/** The kind of volume that tests serve. `npm run test:volumes` runs the server's tests on each of the FUSE ones. */
import { tmpdir } from "node:os";

export const volumeKind = (process.env.KUBESMB_TEST_VOLUME ?? "local") as "local" | "bindfs" | "slow";

/** Neither of the FUSE ones can punch a hole, or say where a file has one. */
export const knowsHoles = volumeKind === "local";

/** Where on that volume a test makes its folders. */
export const volumeParent = (): string => process.env.KUBESMB_TEST_MOUNT ?? tmpdir();
