import { createHash } from "node:crypto";
import type { ServerConfig, UserConfig } from "../../../crds/config.ts";
import type { User } from "./user.ts";

/** The server's config as it is now. It changes while clients are connected, so no part keeps a copy. */
export class Settings {
  readonly guid: Buffer;

  constructor(public config: ServerConfig) {
    this.guid = createHash("sha256").update(config.identity).digest().subarray(0, 16);
  }

  /** Whether this is a null session: an anonymous one where no share allows guests, which can reach nothing. */
  isStranger(user: User): boolean {
    return user.kind === "anonymous" && !this.allowsGuests;
  }

  get allowsGuests(): boolean {
    return this.config.shares.some((share) => share.guest !== "None");
  }

  findUser(name: string): UserConfig | undefined {
    const wanted = name.toUpperCase();
    return this.config.users.find((user) => user.name.toUpperCase() === wanted);
  }
}
