/** What each xattr is for. docs/storage.md has the formats. */
export const DOS_ATTRIBUTES = "user.DOSATTRIB";
export const ACL = "user.kubesmb.acl";
/** The value of `ACL` while the real one is in the sidecar. If that is ever lost, this one allows nothing. */
export const ACL_ELSEWHERE = Buffer.of(0);
/** Names a file's sidecar folder, so that it is found again on a copy of the volume. */
export const SIDECAR = "user.kubesmb.sidecar";
/** The times that a client set on a file that is not the server's own. */
export const SHOWN_TIMES = "user.kubesmb.times";
/** Random bytes that tell a new file from the one that had its inode, where the file system cannot. */
export const BIRTHMARK = "user.kubesmb.birthmark";
/** When a file went to the recycle bin. The name is short, so that it fits in an ext4 inode. */
export const BINNED = "user.kubesmb.bin";
/** The first byte of each value of ours. */
export const FORMAT_VERSION = 1;

const SMALL_STREAM = /^user\.DosStream\.(.+):\$DATA$/s;
const LARGE_STREAM = /^user\.kubesmb\.stream\.(.+)$/s;
const NOT_AN_EA = /^user\.(DOSATTRIB$|DosStream\.|kubesmb\.|SAMBA_PAI$|SAMBA_STREAMS$|org\.netatalk\.)/i;

export const smallStream = (name: string): string => `user.DosStream.${name}:$DATA`;
export const largeStream = (name: string): string => `user.kubesmb.stream.${name}`;
export const eaXattr = (name: string): string => `user.${name}`;

export function streamOf(xattr: string): string | undefined {
  return (SMALL_STREAM.exec(xattr) ?? LARGE_STREAM.exec(xattr))?.[1];
}

export function eaOf(xattr: string): string | undefined {
  return NOT_AN_EA.test(xattr) ? undefined : xattr.slice("user.".length);
}
