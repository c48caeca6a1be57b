import type { Core } from "../core/core.ts";

/** Gives the function that refreshes the gauges of `maxSize` and the bin. A share without them has no series. */
export function sizeGauges({ metrics: { catalogue }, usage, disposal }: Core): () => void {
  const max = catalogue.gauge("kubesmb_share_max_bytes", "The share's maxSize.", "share");
  const used = catalogue.gauge("kubesmb_share_used_bytes", "What counts against the share's maxSize.", "share");
  const binBytes = catalogue.gauge("kubesmb_recycle_bin_bytes", "Size of the files in the recycle bin.", "share");
  const binFiles = catalogue.gauge("kubesmb_recycle_bin_files", "Files in the recycle bin.", "share");
  return () => {
    for (const gauge of [max, used, binBytes, binFiles]) gauge.remove();
    for (const { share, bytes } of usage) {
      max.of(share.name).value += share.config.maxBytes ?? 0;
      used.of(share.name).value += bytes;
    }
    for (const { share, bytes, files } of disposal.bins) {
      binBytes.of(share.name).value += bytes;
      binFiles.of(share.name).value += files;
    }
  };
}
