import { isDeepStrictEqual } from "node:util";
import { afterAll, beforeAll } from "vitest";
import { resources } from "../../../operator/kube/resources.ts";
import { smbclient, trySmbclient } from "../../support/smbclient.ts";
import { api, createNamespace, ensureChart, eventually, kubectl, toYaml } from "./cluster.ts";

/** A namespace for one test file. It enforces the `restricted` Pod Security Standard, and goes with the file. */
export function useNamespace(prefix: string) {
  const space = new Namespace(`${prefix}-${Date.now().toString(36)}`);
  beforeAll(async () => {
    await ensureChart();
    await createNamespace(space.name);
    // A pod is refused until its namespace has this account.
    await space.kubectl("wait --for=create serviceaccount/default");
  }, 300_000);
  afterAll(() => kubectl(`delete namespace ${space.name} --wait=false`));
  return space;
}

type Kind = keyof typeof resources;

export class Namespace {
  readonly name: string;

  constructor(name: string) {
    this.name = name;
  }

  kubectl(args: string | string[], input?: string) {
    return kubectl(["--namespace", this.name, ...(typeof args === "string" ? args.split(" ") : args)], input);
  }

  apply(...manifests: (object | string)[]) {
    return this.kubectl("apply -f -", toYaml(manifests));
  }

  get(kind: Kind, name: string) {
    return api.get<ReturnType<typeof JSON.parse>>(resources[kind], { namespace: this.name, name });
  }

  patch(kind: Kind, name: string, patch: object, subresource?: string) {
    return api.merge(resources[kind], { namespace: this.name, name, subresource }, patch);
  }

  /** Changes a share's spec. */
  edit(name: string, spec: object) {
    return this.patch("shares", name, { spec });
  }

  gone(kind: Kind, name: string) {
    return eventually(`${name} is gone`, async () => !(await this.get(kind, name)));
  }

  /** Waits until a condition gives this reason for the current spec, and returns its message. */
  async reason(name: string, reason: string, { type = "Ready", kind = "shares" as Kind } = {}): Promise<string> {
    let last;
    const probe = async () => {
      const { metadata, status } = await this.get(kind, name);
      last = status?.conditions?.find((condition) => condition.type === type);
      return last?.reason === reason && last.observedGeneration === metadata.generation;
    };
    await eventually(`${name} is ${reason}`, probe).catch((error) => {
      throw new Error(`${error.message}; it is ${JSON.stringify(last)}`);
    });
    return last.message;
  }

  async ready(...names: string[]) {
    for (const name of names) await this.reason(name, "Serving");
  }

  /** Waits for a fault both in the condition and in an event, and returns its message. */
  async fault(name: string, reason: string, type = "Ready") {
    const message = await this.reason(name, reason, { type });
    const query = { fieldSelector: `involvedObject.name=${name},reason=${reason},type=Warning` };
    await eventually(`${name} has the event ${reason}`, async () => {
      return (await api.call<{ items }>(resources.events, { namespace: this.name, query })).items.length > 0;
    });
    return message;
  }

  /** Waits until a pod other than this one serves the share. */
  async replaced(server: string, uid: string, share = server) {
    await eventually("the pod is replaced", async () => {
      const pod = await this.get("pods", `${server}-smb-0`);
      return pod && pod.metadata.uid !== uid && pod.status.containerStatuses?.[0].ready;
    });
    await this.ready(share);
    await this.answers(share);
  }

  /** Waits until a login works: after a change to a Secret, or while a Service is being routed. */
  answers(name: string, options: object = {}) {
    const works = () => this.smb(name, "ls", { timeout: 5000, ...options }).catch(() => "");
    return eventually(`${name} takes the login`, works);
  }

  /** Makes or changes a quota, and waits until it counts. */
  async quota(hard: Record<string, string>) {
    await this.apply({ apiVersion: "v1", kind: "ResourceQuota", metadata: { name: "quota" }, spec: { hard } });
    await eventually("the quota counts", async () =>
      isDeepStrictEqual((await this.get("quotas", "quota")).status.hard, hard),
    );
  }

  /** Makes an admission policy for this namespace's new pods, and waits until it refuses `refused`. */
  async requireOfPods(expression: string, refused: object) {
    const [apiVersion, metadata] = ["admissionregistration.k8s.io/v1", { name: this.name }];
    const resourceRules = [{ apiGroups: [""], apiVersions: ["v1"], operations: ["CREATE"], resources: ["pods"] }];
    const spec = { matchConstraints: { resourceRules }, validations: [{ expression, message: "against the rules" }] };
    const matchResources = { namespaceSelector: { matchLabels: { "kubernetes.io/metadata.name": this.name } } };
    const binding = { policyName: this.name, validationActions: ["Deny"], matchResources };
    await this.apply(
      { apiVersion, kind: "ValidatingAdmissionPolicy", metadata, spec },
      { apiVersion, kind: "ValidatingAdmissionPolicyBinding", metadata, spec: binding },
    );
    const tried = () => this.kubectl("create --dry-run=server -f -", toYaml([refused])).catch(String);
    await eventually("the policy holds", async () => (await tried()).includes("against the rules"));
  }

  async podUid(server: string) {
    return (await this.get("pods", `${server}-smb-0`))?.metadata.uid;
  }

  /** The way to a share through its Service, and its generated user if it has one. */
  async target(name: string) {
    const { spec, status } = await this.get("shares", name);
    const service = await this.get("services", `${spec.serverRef?.name ?? name}-smb`);
    const data = status.credentialsSecret && (await this.get("secrets", status.credentialsSecret)).data;
    const user = data ? { name: atob(data.username), password: atob(data.password) } : null;
    return {
      host: service.spec.clusterIP,
      port: service.spec.ports[0].port,
      share: spec.shareName ?? name,
      user,
    };
  }

  async smb(name: string, commands: string, options: object = {}) {
    const target = await this.target(name);
    return smbclient(target, commands, { user: target.user, ...options });
  }

  /** The NT status that the commands end in; undefined if they succeed. */
  async smbStatus(name: string, commands: string, options: object = {}) {
    const target = await this.target(name);
    return (await trySmbclient(target, commands, { user: target.user, ...options })).status;
  }

  write(name: string, file: string, input: string, options: object = {}) {
    return this.smb(name, `put - ${file}`, { input, ...options });
  }

  read(name: string, file: string, options: object = {}) {
    return this.smb(name, `get ${file} -`, options);
  }
}
