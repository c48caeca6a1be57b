import {
  nameProblem,
  type Problem,
  resolveDomain,
  resolveServer,
  type SmbServerSpec,
  type SmbShare,
  type Warning,
  warningsOf,
} from "../../crds/index.ts";
import type { Fault } from "./fault.ts";
import { inSameNamespace, type Manifests } from "./manifests.ts";

export function missingServer(manifests: Manifests, share: SmbShare): Fault[] {
  const name = share.spec.serverRef?.name;
  if (!name || manifests.serverOf(share)) return [];
  return [manifests.fault(share, ["spec", "serverRef", "name"], `SmbServer "${name}" is not in these files`)];
}

/** A login is compared byte for byte, and keyboards type an accent as part of its letter. */
export function decomposedAccents(manifests: Manifests, share: SmbShare): Fault[] {
  const message = "the name or password has accents as separate characters (NFD), unlike what a user types: retype it";
  return (share.spec.users ?? []).flatMap(({ name, passwordSecretRef: ref }, index) => {
    const login = `${name} ${manifests.secretFor(share, ref.name)?.[ref.key]?.toString()}`;
    return login === login.normalize() ? [] : manifests.fault(share, ["spec", "users", index], message);
  });
}

/** What is wrong between objects. A reference that leads out of the files is only a warning: the cluster may have it. */
export function checkReferences(manifests: Manifests): { faults: Fault[]; warnings: Fault[] } {
  const faults: Fault[] = [];
  const warnings: Fault[] = [];
  for (const share of manifests.shares) {
    warnings.push(...missingServer(manifests, share), ...decomposedAccents(manifests, share));
    const spec = share.spec.server ?? manifests.serverOf(share)?.spec;
    // The settings of a server that is not in these files are unknown.
    const known = ({ reason }: Warning): boolean => reason !== "GuestsCannotSign" || !!spec || !share.spec.serverRef;
    for (const { field, message } of warningsOf(share, sharesBeside(manifests, share), spec).filter(known))
      warnings.push(manifests.fault(share, field, message));
    for (const { reason, field, message } of problemsOf(manifests, share, spec)) {
      if (reason === "NoDomain" && !spec && share.spec.serverRef) continue;
      if (reason !== "SecretNotFound") faults.push(manifests.fault(share, field, message));
      else if (share.spec.users)
        warnings.push(manifests.fault(share, field, message.replace(/does not exist.*/, "is not in these files")));
    }
  }
  for (const owner of [...manifests.servers, ...manifests.shares]) {
    const [spec, path] = owner.kind === "SmbServer" ? [owner.spec, ["spec"]] : [owner.spec.server, ["spec", "server"]];
    const domain = spec?.domain;
    const problem =
      domain &&
      (resolveDomain(domain, (name) => manifests.secretFor(owner, name), undefined).problem ??
        nameProblem(domain, owner.metadata.name));
    if (!problem) continue;
    const message = problem.message.replace(/does not exist.*/, "is not in these files");
    (problem.reason === "SecretNotFound" ? warnings : faults).push(
      manifests.fault(owner, [...path, ...problem.field], message),
    );
  }
  return { faults, warnings };
}

/** The shares of its server, itself among them. */
function sharesBeside(manifests: Manifests, share: SmbShare): SmbShare[] {
  const server = share.spec.serverRef?.name;
  if (!server) return [share];
  return manifests.shares.filter((other) => other.spec.serverRef?.name === server && inSameNamespace(other, share));
}

function problemsOf(manifests: Manifests, share: SmbShare, spec: SmbServerSpec | undefined): Problem[] {
  const { problems } = resolveServer({
    name: "",
    identity: "",
    spec,
    shares: sharesBeside(manifests, share),
    secret: (name) => manifests.secretFor(share, name),
    volumePath: () => undefined,
  });
  return problems.get(share.metadata.name) ?? [];
}
