/** The numbers by which clients tell files apart. */
const TOP_BIT = 1n << 63n;

/** SplitMix64's last step: no two inputs give the same. */
function mix(value: bigint): bigint {
  let mixed = BigInt.asUintN(64, value);
  mixed = BigInt.asUintN(64, (mixed ^ (mixed >> 30n)) * 0xbf58476d1ce4e5b9n);
  mixed = BigInt.asUintN(64, (mixed ^ (mixed >> 27n)) * 0x94d049bb133111ebn);
  return mixed ^ (mixed >> 31n);
}

/** The inode number, on the file system of the share's root. Elsewhere it is a hash, far above the usual inodes. */
export function fileIdOf(inode: bigint, fileSystemTag: bigint): bigint {
  return fileSystemTag === 0n ? inode || 1n : mix(mix(fileSystemTag) ^ inode) | TOP_BIT;
}

/** An id that no later file gets, though it may get the inode. It is never one of the low ids that a Mac reserves. */
export function unrepeatedId({ fileId, incarnation }: { fileId: bigint; incarnation: bigint }): bigint {
  return (mix(mix(fileId) ^ incarnation) >> 2n) | (TOP_BIT >> 1n);
}
