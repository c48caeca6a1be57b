import { createHash } from "node:crypto";

/** Lower relative ids have well-known meanings. */
const FIRST_USER_RID = 1000;

/** The last part of a user's SID. Part of the stored format: a change here takes every user's permissions away. */
export function relativeIdOf(userName: string): number {
  const hash = createHash("sha256").update(userName.toUpperCase()).digest().readUInt32LE();
  return FIRST_USER_RID + (hash % (2 ** 32 - FIRST_USER_RID));
}

/** No user's name has a colon, so a group and a user of one name differ. */
export function groupIdOf(groupName: string): number {
  return relativeIdOf(`group:${groupName}`);
}
