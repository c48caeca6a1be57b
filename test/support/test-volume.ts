/** The kind of volume that tests serve. `npm run test:volumes` runs the server's tests on each of the FUSE ones. */
import { tmpdir } from "node:os";

export const volumeKind = (process.env.KUBESMB_TEST_VOLUME ?? "local") as "local" | "bindfs" | "slow";

/** Where on that volume a test makes its folders. */
export const volumeParent = (): string => process.env.KUBESMB_TEST_MOUNT ?? tmpdir();
