import type { Amount, Catalogue, Family, Latency } from "./catalogue.ts";

export type DiskOperation = "metadata" | "read" | "write" | "sync" | "list";

const SKIP_REASONS = [
  "reserved_name",
  "invalid_name",
  "private_name",
  "vanished",
  "unreadable",
  "access_denied",
] as const;
const DROP_REASONS = ["age", "size", "full"] as const;

type CounterName =
  | "readBytes"
  | "writeBytes"
  | "writeErrors"
  | "sizeRefusals"
  | "odirsOpened"
  | "findEntries"
  | "findExamined"
  | "findSkipped"
  | "binDropped"
  | "requestSeconds";

/** The counters and histograms whose first label is `share`. */
export type ShareFamilies = Record<CounterName, Family<Amount>> &
  Record<"findDuration" | "diskDuration", Family<Latency>>;

export function shareFamilies(make: Catalogue): ShareFamilies {
  const counter = (name: string, help: string, ...labels: string[]): Family<Amount> =>
    make.counter(name, help, "share", ...labels);
  return {
    readBytes: counter("kubesmb_read_bytes_total", "Bytes that clients have read."),
    writeBytes: counter("kubesmb_write_bytes_total", "Bytes that clients have written."),
    writeErrors: counter("kubesmb_write_errors_total", "Changes that failed because of the volume."),
    sizeRefusals: counter("kubesmb_max_size_refusals_total", "Changes refused at the share's maxSize."),
    odirsOpened: counter("kubesmb_odirs_opened_total", "Directory searches begun."),
    findEntries: counter("kubesmb_find_entries_total", "Directory entries returned to clients."),
    findExamined: counter("kubesmb_find_examined_total", "Directory entries that searches looked at."),
    findSkipped: counter("kubesmb_find_skipped_total", "Directory entries left out of searches.", "reason"),
    binDropped: counter("kubesmb_recycle_bin_dropped_total", "Deleted files that the bin gave up.", "reason"),
    requestSeconds: counter("kubesmb_share_request_seconds_total", "Time spent answering a share's requests."),
    findDuration: make.latency("kubesmb_find_duration_seconds", "Time of one find request.", "share", "command"),
    diskDuration: make.latency(
      "kubesmb_disk_duration_seconds",
      "Time of one job on the volume, with its wait for a thread.",
      "share",
      "operation",
    ),
  };
}

/** One share's series, which exist at zero from its start. */
export class ShareMetrics {
  readonly #families: ShareFamilies;
  readonly #share: string;
  readonly #amounts: Record<Exclude<CounterName, "findSkipped" | "binDropped">, Amount>;
  readonly #disk: Record<DiskOperation, Latency>;
  readonly #finds = new Map<string, Latency>();
  /** Work that ends after its share was removed must not bring the series back. */
  #dropped = false;
  /** Requests that were refused at `maxSize`, and are about to be answered as if the volume were full. */
  #refusalsToAnswer = 0;

  constructor(families: ShareFamilies, share: string) {
    this.#families = families;
    this.#share = share;
    this.#amounts = {
      readBytes: families.readBytes.of(share),
      writeBytes: families.writeBytes.of(share),
      writeErrors: families.writeErrors.of(share),
      sizeRefusals: families.sizeRefusals.of(share),
      odirsOpened: families.odirsOpened.of(share),
      findEntries: families.findEntries.of(share),
      findExamined: families.findExamined.of(share),
      requestSeconds: families.requestSeconds.of(share),
    };
    const on = (operation: DiskOperation): Latency => families.diskDuration.of(share, operation);
    this.#disk = { metadata: on("metadata"), read: on("read"), write: on("write"), sync: on("sync"), list: on("list") };
    for (const reason of SKIP_REASONS) families.findSkipped.of(share, reason);
    for (const reason of DROP_REASONS) families.binDropped.of(share, reason);
    families.findDuration.of(share, "QUERY_DIRECTORY");
  }

  read(bytes: number): void {
    this.#amounts.readBytes.value += bytes;
  }

  wrote(bytes: number): void {
    this.#amounts.writeBytes.value += bytes;
  }

  writeFailed(): void {
    if (this.#refusalsToAnswer > 0) this.#refusalsToAnswer--;
    else this.#amounts.writeErrors.value++;
  }

  /** The request must then fail with DISK_FULL. */
  refusedAtSize(): void {
    this.#amounts.sizeRefusals.value++;
    this.#refusalsToAnswer++;
  }

  answered(seconds: number): void {
    this.#amounts.requestSeconds.value += seconds;
  }

  odirOpened(): void {
    this.#amounts.odirsOpened.value++;
  }

  examined(entries: number): void {
    this.#amounts.findExamined.value += entries;
  }

  find(command: string, seconds: number, returned: number): void {
    if (this.#dropped) return;
    if (!this.#finds.has(command)) this.#finds.set(command, this.#families.findDuration.of(this.#share, command));
    this.#finds.get(command)?.observe(seconds);
    this.#amounts.findEntries.value += returned;
  }

  skipped(reason: (typeof SKIP_REASONS)[number]): void {
    if (!this.#dropped) this.#families.findSkipped.of(this.#share, reason).value++;
  }

  leftBin(reason: (typeof DROP_REASONS)[number]): void {
    if (!this.#dropped) this.#families.binDropped.of(this.#share, reason).value++;
  }

  disk(operation: DiskOperation, seconds: number): void {
    this.#disk[operation].observe(seconds);
  }

  drop(): void {
    this.#dropped = true;
    for (const family of Object.values(this.#families)) family.remove(this.#share);
  }
}
