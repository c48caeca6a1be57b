import type { AddressInfo } from "node:net";
import { formatAddress } from "../address.ts";
import type { NewLogin } from "./source.ts";

const LOOPBACK: Record<string, string> = { "0.0.0.0": "127.0.0.1", "::": "127.0.0.1" };

function quoted(word: string): string {
  return /^[-\w/.:%]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** Lines to paste. They are for the person who started the server, and no part of its log. */
export function connectHint({ share, username, password }: NewLogin, { address, port }: AddressInfo): string {
  const host = LOOPBACK[address] ?? address;
  const url = `smb://${encodeURIComponent(username)}@${formatAddress({ host, port })}/${encodeURIComponent(share)}`;
  return [
    "",
    `Share "${share}": user ${username}, password ${password ?? "as in $KUBESMB_PASSWORD"}`,
    `  smbclient ${quoted(`//${host}/${share}`)} -p ${port} -U ${quoted(password ? `${username}%${password}` : username)}`,
    `  or open ${url} in a file manager`,
    "",
  ].join("\n");
}
