/** Each command's code is imported when it runs: `validate` needs no addon, and `serve` no Kubernetes client. */
import { Command, InvalidArgumentError, Option } from "commander";
import type { LogLevel } from "../crds/config.ts";
import { version } from "../server/telemetry/version.ts";
import { type Address, parseAddress } from "./address.ts";
import type { ServeOptions } from "./serve/serve.ts";
import { stopSignal } from "./signals.ts";
import type { StatusOptions } from "./status.ts";
import { exitCleanly } from "./terminal.ts";

const filesOption = (): Option =>
  new Option("-f, --filename <file...>", 'manifests: files, folders, or "-" for standard input');

function listenOption(flag: string, description: string, fallback?: string): Option {
  const option = new Option(`${flag} <host:port>`, description).argParser(parseAddress);
  return fallback ? option.default(parseAddress(fallback), fallback) : option;
}

function addVolume(text: string, volumes = new Map<string, string>()): Map<string, string> {
  const [, claim, folder] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
  if (!claim || !folder) throw new InvalidArgumentError("Give CLAIM=DIR, such as photos=/srv/photos.");
  if (volumes.has(claim)) throw new InvalidArgumentError(`"${claim}" already has a folder.`);
  return volumes.set(claim, folder);
}

function digits(value: string): string {
  if (!/^\d{1,20}$/.test(value)) throw new InvalidArgumentError("It must be a number.");
  return value;
}

function podUid(value: string): string {
  if (!/^[0-9a-f][-0-9a-f]{0,63}$/.test(value)) throw new InvalidArgumentError("It must be a pod's uid.");
  return value;
}

const examples = (...lines: string[]): string => `\nExamples:\n${lines.map((line) => `  ${line}`).join("\n")}`;

function addServe(program: Command): void {
  const forFolder = (flags: string, description: string): Option =>
    new Option(flags, `with a folder: ${description}`).conflicts(["filename", "config"]);
  program
    .command("serve")
    .description("serve a folder, or the shares in manifests, with no cluster")
    .argument("[dir]", "a folder to share")
    .addOption(filesOption())
    .option("--volume <claim=dir...>", "with -f: the folder that stands for a claim", addVolume)
    .option("--config <file>", "serve a config that the operator wrote, as server pods do")
    .option("--pod-uid <uid>", "with --config: take part in failover, as the only process of this name", podUid)
    .addOption(listenOption("--listen", "where to serve SMB", "127.0.0.1:4445"))
    .addOption(listenOption("--metrics-listen", "where to serve /metrics, /healthz and /readyz"))
    .option("--announce", "let Finder and Windows' Network find it, on the interfaces where it listens")
    .option("--interface <name...>", "with --announce: only on these, by name or as a network such as 10.0.0.0/24")
    .option("--no-warm-up", "skip the work at the start that makes the first requests faster")
    .addOption(forFolder("--name <name>", 'the name of the share (default: "share")'))
    .addOption(forFolder("--user <name>", 'who logs in, with $KUBESMB_PASSWORD or a new password (default: "kubesmb")'))
    .addOption(forFolder("--read-only", "write nothing to it"))
    .addOption(forFolder("--guest", "also let clients in with no password"))
    .addHelpText(
      "after",
      examples(
        "kubesmb serve ~/photos",
        "kubesmb serve -f share.yaml --volume photos=/srv/photos --listen :4445 --metrics-listen :9090",
      ),
    )
    .action(async (dir: string | undefined, options: ServeOptions, command: Command) => {
      if ([dir, options.filename, options.config].filter((given) => given !== undefined).length !== 1) {
        command.error("error: give one thing to serve: a folder, -f FILE or --config FILE");
      }
      if (options.volume && !options.filename) command.error("error: --volume goes with -f");
      if (options.interface && !options.announce) command.error("error: --interface goes with --announce");
      if (options.podUid && !options.config) command.error("error: --pod-uid goes with --config");
      const signal = stopSignal();
      await (await import("./serve/serve.ts")).serve({ ...options, dir }, signal);
      exitCleanly();
    });
}

function addManifestCommands(program: Command): void {
  program
    .command("validate")
    .description("check manifests, and name the file, line and field of each fault")
    .addOption(filesOption().makeOptionMandatory())
    .addHelpText(
      "after",
      examples("kubesmb validate -f share.yaml", "kubectl get smbshares -o yaml | kubesmb validate -f -"),
    )
    .action(async (options: { filename: string[] }) => (await import("./validate.ts")).validate(options));
  program
    .command("render")
    .description("print the objects that the operator would create")
    .addOption(filesOption().makeOptionMandatory())
    .option("--image <image>", "the server's image", `kubesmb:${version}`)
    .addHelpText("after", examples("kubesmb render -f share.yaml"))
    .action(async (options: { filename: string[]; image: string }) => (await import("./render.ts")).render(options));
}

function addStatus(program: Command): void {
  program
    .command("status")
    .description("show who is connected to the server that runs here, and their files, odirs and locks")
    .option("--json", "print JSON instead of tables")
    .option("--pid <pid>", "which server, if several run here", digits)
    .option("--close-handle <id>", "close this handle, and release its locks", digits)
    .addOption(
      new Option("--close-session <id>", "end this session, and close all that it has open")
        .argParser(digits)
        .conflicts("closeHandle"),
    )
    .addHelpText("after", examples("kubectl exec photos-smb-0 -- kubesmb status", "kubesmb status --close-handle 4711"))
    .action(async (options: StatusOptions) => console.log(await (await import("./status.ts")).status(options)));
}

interface OperatorFlags {
  image: string;
  imagePullPolicy?: string;
  imagePullSecret?: string[];
  namespace?: string[];
  name: string;
  clusterDomain: string;
  metricsListen: Address;
  webhookListen?: Address;
  forbidCustomImages: boolean;
  allowedServiceAccounts?: string[];
  logLevel: LogLevel;
}

function logLevelOption(): Option {
  const levels: LogLevel[] = ["trace", "debug", "info", "warn", "error"];
  return new Option("--log-level <level>", "the least level logged").choices(levels).default("info");
}

function addOperator(program: Command): void {
  program
    .command("operator")
    .description("run the operator, in a pod or from a kubeconfig")
    .option("--image <image>", "the image of the servers that it starts", `kubesmb:${version}`)
    .addOption(
      new Option("--image-pull-policy <policy>", "for that image").choices(["Always", "IfNotPresent", "Never"]),
    )
    .option("--image-pull-secret <name...>", "Secrets to pull that image with")
    .option("--namespace <name...>", "the namespaces to serve (default: all)")
    .option("--name <name>", "the name of this installation's own objects", "kubesmb")
    .option("--cluster-domain <domain>", "the cluster's DNS suffix, for the addresses in a status", "cluster.local")
    .addOption(listenOption("--metrics-listen", "where to serve /metrics, /healthz and /readyz", ":9090"))
    .addOption(listenOption("--webhook-listen", "where to serve the sidecar webhook"))
    .option("--forbid-custom-images", "refuse shares and servers that set pod.image", false)
    .option("--allowed-service-accounts <name...>", "those that pod.serviceAccountName may name (default: all)")
    .addOption(logLevelOption())
    .addHelpText("after", examples(`kubesmb operator --image kubesmb:${version} --namespace media`))
    .action(async ({ imagePullSecret = [], namespace = [], logLevel, ...flags }: OperatorFlags) => {
      const signal = stopSignal();
      const { createLogger } = await import("../server/telemetry/log.ts");
      const { runOperator } = await import("../operator/index.ts");
      await runOperator({
        ...flags,
        imagePullSecrets: imagePullSecret,
        namespaces: namespace,
        log: createLogger(logLevel),
        signal,
      });
      exitCleanly();
    });
}

function addAnnounce(program: Command): void {
  program
    .command("announce")
    .description("let Finder and Windows' Network find a cluster's servers, from a machine on their network")
    .requiredOption("--interface <name...>", "where to announce: by name, or as a network such as 10.0.0.0/24")
    .option("--namespace <name...>", "the namespaces whose servers are announced (default: all)")
    .addOption(logLevelOption())
    .addHelpText("after", examples("kubesmb announce --interface eth0"))
    .action(async (flags: { interface: string[]; namespace?: string[]; logLevel: LogLevel }) => {
      const signal = stopSignal();
      const { createLogger } = await import("../server/telemetry/log.ts");
      const { announceCluster } = await import("./announce.ts");
      await announceCluster(flags.interface, flags.namespace ?? [], createLogger(flags.logLevel), signal);
      exitCleanly();
    });
}

export function createProgram(): Command {
  const program = new Command("kubesmb")
    .description("SMB file shares for Kubernetes")
    .version(version)
    .exitOverride()
    .showHelpAfterError("Add --help for the options and examples.")
    .addHelpText("after", examples("kubesmb serve ~/photos", "kubesmb validate -f share.yaml", "kubesmb help serve"));
  addServe(program);
  addManifestCommands(program);
  addStatus(program);
  addOperator(program);
  addAnnounce(program);
  return program;
}
