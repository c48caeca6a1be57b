import type { Counter, Histogram } from "prom-client";
import type { Catalogue } from "./catalogue.ts";

const DISK_OPERATIONS = ["metadata", "read", "write", "sync", "list"] as const;
export type DiskOperation = (typeof DISK_OPERATIONS)[number];

const SKIP_REASONS = ["reserved_name", "invalid_name", "private_name", "vanished", "unreadable", "access_denied"];

/** The counters and histograms that have a `share` label. */
export class ShareFamilies {
  readonly readBytes: Counter;
  readonly writeBytes: Counter;
  readonly writeErrors: Counter;
  readonly odirsOpened: Counter;
  readonly findEntries: Counter;
  readonly findExamined: Counter;
  readonly findSkipped: Counter;
  readonly findDuration: Histogram;
  readonly requestSeconds: Counter;
  readonly diskDuration: Histogram;

  constructor(make: Catalogue) {
    const counter = (name: string, help: string, ...labels: string[]): Counter =>
      make.counter(name, help, "share", ...labels);
    this.readBytes = counter("kubesmb_read_bytes_total", "Bytes that clients have read.");
    this.writeBytes = counter("kubesmb_write_bytes_total", "Bytes that clients have written.");
    this.writeErrors = counter("kubesmb_write_errors_total", "Changes that failed because of the volume.");
    this.odirsOpened = counter("kubesmb_odirs_opened_total", "Directory searches begun.");
    this.findEntries = counter("kubesmb_find_entries_total", "Directory entries returned to clients.");
    this.findExamined = counter("kubesmb_find_examined_total", "Directory entries that searches looked at.");
    this.findSkipped = counter("kubesmb_find_skipped_total", "Directory entries left out of searches.", "reason");
    this.requestSeconds = counter("kubesmb_share_request_seconds_total", "Time spent answering a share's requests.");
    this.findDuration = make.latency("kubesmb_find_duration_seconds", "Time of one find request.", "share", "command");
    this.diskDuration = make.latency(
      "kubesmb_disk_duration_seconds",
      "Time of one job on the volume, with its wait for a thread.",
      "share",
      "operation",
    );
  }
}

/** One share's series, which exist at zero from its start. */
export class ShareMetrics {
  readonly #families: ShareFamilies;
  readonly #labels: { share: string };
  readonly #findCommands = new Set(["QUERY_DIRECTORY"]);
  readonly #skipReasons = new Set(SKIP_REASONS);
  /** Work that ends after its share was removed must not bring the series back. */
  #dropped = false;

  constructor(families: ShareFamilies, share: string) {
    this.#families = families;
    this.#labels = { share };
    for (const counter of this.#plainCounters) counter.inc({ share }, 0);
    for (const reason of this.#skipReasons) families.findSkipped.inc({ share, reason }, 0);
    for (const command of this.#findCommands) families.findDuration.zero({ share, command });
    for (const operation of DISK_OPERATIONS) families.diskDuration.zero({ share, operation });
  }

  read(bytes: number): void {
    this.#add(this.#families.readBytes, bytes);
  }

  wrote(bytes: number): void {
    this.#add(this.#families.writeBytes, bytes);
  }

  writeFailed(): void {
    this.#add(this.#families.writeErrors, 1);
  }

  answered(seconds: number): void {
    this.#add(this.#families.requestSeconds, seconds);
  }

  odirOpened(): void {
    this.#add(this.#families.odirsOpened, 1);
  }

  examined(entries: number): void {
    this.#add(this.#families.findExamined, entries);
  }

  find(command: string, seconds: number, returned: number): void {
    if (this.#dropped) return;
    this.#findCommands.add(command);
    this.#families.findDuration.observe({ share: this.#labels.share, command }, seconds);
    this.#add(this.#families.findEntries, returned);
  }

  skipped(reason: string): void {
    if (this.#dropped) return;
    this.#skipReasons.add(reason);
    this.#families.findSkipped.inc({ share: this.#labels.share, reason });
  }

  disk(operation: DiskOperation, seconds: number): void {
    if (!this.#dropped) this.#families.diskDuration.observe({ share: this.#labels.share, operation }, seconds);
  }

  drop(): void {
    this.#dropped = true;
    const { share } = this.#labels;
    const { findSkipped, findDuration, diskDuration } = this.#families;
    for (const counter of this.#plainCounters) counter.remove({ share });
    for (const reason of this.#skipReasons) findSkipped.remove({ share, reason });
    for (const command of this.#findCommands) findDuration.remove({ share, command });
    for (const operation of DISK_OPERATIONS) diskDuration.remove({ share, operation });
  }

  get #plainCounters(): Counter[] {
    const { readBytes, writeBytes, writeErrors, odirsOpened, findEntries, findExamined, requestSeconds } =
      this.#families;
    return [readBytes, writeBytes, writeErrors, odirsOpened, findEntries, findExamined, requestSeconds];
  }

  #add(counter: Counter, amount: number): void {
    if (!this.#dropped) counter.inc(this.#labels, amount);
  }
}
