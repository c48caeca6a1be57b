import type { Logger } from "pino";
import type { ServerConfig } from "../../crds/config.ts";
import type { Metrics } from "../telemetry/metrics.ts";
import { Reporter } from "../telemetry/reporter.ts";
import { Limits } from "./model/limits.ts";
import { OpenFiles } from "./model/open-files.ts";
import { Settings } from "./model/settings.ts";
import type { Share } from "./model/share.ts";
import { Closer } from "./operations/closer.ts";
import { DataOperations } from "./operations/data.ts";
import { Deleter } from "./operations/deleter.ts";
import { Copier } from "./operations/fsctl/copy.ts";
import { SparseFiles } from "./operations/fsctl/sparse.ts";
import { Lifecycle } from "./operations/lifecycle.ts";
import { MetadataOperations } from "./operations/metadata.ts";
import { OpenCompletion } from "./operations/open/complete.ts";
import { NewFiles } from "./operations/open/create-new.ts";
import { ExistingFiles } from "./operations/open/open-existing.ts";
import { Opener } from "./operations/open/opener.ts";
import { Linker } from "./operations/rename/link.ts";
import { NewNames } from "./operations/rename/new-name.ts";
import { Renamer } from "./operations/rename/rename.ts";
import { Restorer } from "./operations/restore.ts";
import { Sessions } from "./operations/sessions.ts";
import { Trees } from "./operations/trees.ts";
import { Announcer } from "./services/announcer.ts";
import { DurableHandles } from "./services/durable/durable-handles.ts";
import { HomeFolders } from "./services/home-folders.ts";
import { DirectoryLeases } from "./services/leases/directory-leases.ts";
import { Leases } from "./services/leases/leases.ts";
import { Locks } from "./services/locks/locks.ts";
import { Membership } from "./services/membership.ts";
import { NameChanges } from "./services/name-changes.ts";
import { Notifier } from "./services/notify/notifier.ts";
import { PreviousVersions } from "./services/previous-versions.ts";
import { Disposal } from "./services/recycle-bin/disposal.ts";
import { Searches } from "./services/searches/searches.ts";
import { ShareTable } from "./services/share-table.ts";
import { Usage } from "./services/usage/usage.ts";

/**
 * Puts the parts of one server together, floor by floor, and does nothing else. Every dialect works on the same ones.
 * A service that needs something of a later part is handed a function, which is not called before all exist.
 */
export class Core {
  readonly reporter: Reporter;
  readonly settings: Settings;
  readonly limits: Limits;
  readonly openFiles: OpenFiles;

  readonly locks: Locks;
  readonly leases: Leases;
  readonly directoryLeases: DirectoryLeases;
  readonly durable: DurableHandles;
  readonly notifier: Notifier;
  readonly searches: Searches;
  readonly versions: PreviousVersions;
  readonly usage: Usage;
  readonly disposal: Disposal;
  readonly shares: ShareTable;
  readonly membership: Membership;

  readonly deleter: Deleter;
  readonly closer: Closer;
  readonly opener: Opener;
  readonly data: DataOperations;
  readonly metadata: MetadataOperations;
  readonly renamer: Renamer;
  readonly linker: Linker;
  readonly copier: Copier;
  readonly sparse: SparseFiles;
  readonly trees: Trees;
  readonly sessions: Sessions;
  readonly lifecycle: Lifecycle;

  constructor(
    config: ServerConfig,
    readonly log: Logger,
    readonly metrics: Metrics,
    formerLocksLinger: () => boolean = () => false,
  ) {
    const reporter = (this.reporter = new Reporter(log, metrics));
    const settings = (this.settings = new Settings(config));
    const limits = (this.limits = new Limits(settings, metrics));
    const openFiles = (this.openFiles = new OpenFiles(limits.openFiles));

    const nameChanges = new NameChanges();
    const locks = (this.locks = new Locks(limits.locks, log));
    const leases = (this.leases = new Leases({
      unreachable: (ofiles) => this.durable.giveWay(ofiles),
      // A restart must not bring the old state back.
      lowered: (ofiles) => Promise.all([...ofiles].flatMap((ofile) => this.durable.changed(ofile) ?? [])),
      reporter,
    }));
    const directoryLeases = (this.directoryLeases = new DirectoryLeases(leases, limits));
    const durable = (this.durable = new DurableHandles(openFiles, leases, locks, reporter, (ofile) =>
      this.closer.discard(ofile),
    ));
    const notifier = (this.notifier = new Notifier(openFiles, nameChanges, limits, reporter));
    const versions = (this.versions = new PreviousVersions(reporter, (snapshot) =>
      [...openFiles, ...this.searches].some(({ share }) => share === snapshot),
    ));
    const searches = (this.searches = new Searches(limits.odirs, settings, reporter, versions));
    const announcer = new Announcer(searches, notifier, leases, directoryLeases, settings, log);
    const usage = (this.usage = new Usage(reporter));
    const disposal = (this.disposal = new Disposal({ openFiles, nameChanges, announcer, usage, reporter }));
    const shareEvents = {
      opened: (share: Share) => restorer.restore(share).then(() => disposal.follow(share)),
      removed: (share: Share) => this.lifecycle.closeAllOn(share),
    };
    const homes = new HomeFolders(reporter, {
      ...shareEvents,
      inUse: () => new Set([...this.trees, ...openFiles].map(({ share }) => share)),
      isServed: (share) => this.shares.get(share.name) === share,
    });
    const shares = (this.shares = new ShareTable(settings, metrics, reporter, homes, shareEvents));
    const membership = (this.membership = new Membership(log, metrics, () =>
      this.lifecycle.reapply().catch((error: unknown) => reporter.report("applying the domain's names", error)),
    ));

    const deleter = (this.deleter = new Deleter(nameChanges, leases, notifier, durable, announcer, disposal));
    const closer = (this.closer = new Closer(
      openFiles,
      locks,
      leases,
      notifier,
      searches,
      durable,
      deleter,
      announcer,
      reporter,
    ));
    const completion = new OpenCompletion(leases, directoryLeases, locks, durable, announcer, closer, usage);
    const existingFiles = new ExistingFiles(openFiles, nameChanges, leases, durable, completion);
    const newFiles = new NewFiles(openFiles, nameChanges, leases, announcer, completion);
    const newNames = new NewNames(openFiles, nameChanges, leases, announcer, closer);
    const restorer = new Restorer(
      openFiles,
      locks,
      leases,
      directoryLeases,
      durable,
      closer,
      reporter,
      formerLocksLinger,
    );
    this.opener = new Opener(limits.openFiles, nameChanges, existingFiles, newFiles, versions);
    this.data = new DataOperations(locks, leases, durable, announcer, usage);
    this.metadata = new MetadataOperations(durable, announcer, disposal);
    this.renamer = new Renamer(newNames, openFiles, nameChanges, leases, durable, announcer, disposal);
    this.linker = new Linker(newNames, nameChanges, announcer, disposal);
    this.copier = new Copier(openFiles, locks, this.data);
    this.sparse = new SparseFiles(this.data, announcer);
    this.trees = new Trees(shares, homes, limits, searches, closer);
    this.sessions = new Sessions(limits, searches, durable, closer, this.trees, reporter);
    this.lifecycle = new Lifecycle(
      settings,
      membership,
      openFiles,
      shares,
      leases,
      directoryLeases,
      durable,
      closer,
      this.trees,
      this.sessions,
      disposal,
      versions,
    );
  }
}
