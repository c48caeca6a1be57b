export { bringWithinReach as setup } from "../user.ts";
