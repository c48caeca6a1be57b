import { SmbError, Status } from "../../../wire/status.ts";
import type { Ofile } from "../../model/ofile.ts";
import type { CreateIdentity } from "./durability.ts";

const keyOf = ({ clientGuid, createGuid }: CreateIdentity): string => clientGuid + createGuid;

/** Recognises a create that a client sends again because it missed the reply (MS-SMB2 3.3.5.9.10). */
export class CreateReplays {
  readonly #underWay = new Set<string>();
  readonly #done = new Map<string, Ofile>();

  /** The open that this create has made already. */
  find(identity: CreateIdentity): Ofile | undefined {
    if (this.#underWay.has(keyOf(identity))) throw new SmbError(Status.FILE_NOT_AVAILABLE);
    return this.#done.get(keyOf(identity));
  }

  async during<T>(identity: CreateIdentity, create: () => Promise<T>): Promise<T> {
    this.#underWay.add(keyOf(identity));
    try {
      return await create();
    } finally {
      this.#underWay.delete(keyOf(identity));
    }
  }

  remember(identity: CreateIdentity, ofile: Ofile): void {
    this.#done.set(keyOf(identity), ofile);
  }

  forget(identity: CreateIdentity, ofile: Ofile): void {
    if (this.#done.get(keyOf(identity)) === ofile) this.#done.delete(keyOf(identity));
  }
}
