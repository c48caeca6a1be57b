/** Which folder is whose, as docs/home-folders.md describes it. */
import * as z from "zod";
import type { PrivateFiles } from "../../storage/private-files.ts";
import type { Share } from "../model/share.ts";
import type { User } from "../model/user.ts";

const claimSchema = z.object({ version: z.literal(1), sid: z.string(), folder: z.string().regex(/^[^./][^/]*$/) });
type Claim = z.infer<typeof claimSchema>;

/** No two names give one folder, even on a volume that ignores case, and none gives `..` or `.kubesmb`. */
function escaped(name: string): string {
  return name.replace(/^\.|[%+/\\\p{Cc}\p{Lu}]/gu, (letter) =>
    Buffer.from(letter).toString("hex").replace(/../g, "%$&"),
  );
}

/** A local name has no `+`, so it never meets a domain user's. Two local names are one user if their capitals match. */
function folderNamed({ name, domain }: User): string {
  if (!domain) return escaped(name.toLowerCase().toUpperCase() === name.toUpperCase() ? name.toLowerCase() : name);
  const [home = "", ...rest] = name.split("\\");
  const account = rest.join("\\");
  return `${escaped(home.toLowerCase())}+${escaped(domain.caseless ? account.toLowerCase() : account)}`;
}

/**
 * A domain can rename an account, and give its old name to another. So the first to use a folder claims it by SID.
 * Calls for one share must take turns.
 */
export async function homeFolderOf(share: Share, user: User): Promise<string> {
  const named = folderNamed(user);
  if (!user.domain) return named;
  const { sid } = user.domain;
  const { state } = share.volume;
  const own = await readClaim(state, `sids/${sid}`);
  if (own) return own.folder;
  const holder = await readClaim(state, `folders/${named}`);
  const folder = holder && holder.sid !== sid ? `${named}+${sid}` : named;
  const claim = Buffer.from(JSON.stringify({ version: 1, sid, folder } satisfies Claim));
  if (share.config.readOnly) return folder;
  for (const path of [`folders/${folder}`, `sids/${sid}`]) await state.write(`homes/${path}`, claim, { sync: true });
  return folder;
}

async function readClaim(state: PrivateFiles, path: string): Promise<Claim | undefined> {
  const bytes = await state.readIfThere(`homes/${path}`);
  try {
    return bytes && claimSchema.parse(JSON.parse(bytes.toString()));
  } catch {
    throw new Error(`.kubesmb/homes/${path} is no claim of version 1: restore it, or delete it`);
  }
}
