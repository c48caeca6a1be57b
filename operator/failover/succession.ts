/** Which of two pods should serve. A wrong choice costs a pause and no more: the claims on the volume keep them apart. */
import type { Ownership } from "../../crds/index.ts";
import { isTerminating } from "../kube/resources.ts";
import type { V1Pod } from "../kube/types.ts";
import { isRunning } from "../status/pod.ts";

/** One of a server's pods, as far as it is known. */
export interface Hand {
  pod: V1Pod;
  nodeLost: boolean;
  /** Undefined until it has been asked. */
  answers: boolean | undefined;
  ownership: Ownership | undefined;
}

const mayStay = ({ pod, nodeLost }: Hand): boolean => isRunning(pod) && !isTerminating(pod) && !nodeLost;

export const couldTakeOver = (hand: Hand): boolean =>
  mayStay(hand) && !!hand.ownership?.seesVolume && hand.ownership.seesServer;

/** `incumbent` is the uid of the last choice. A `cause` is given when that pod is passed over. */
export function choose(hands: Hand[], incumbent: string | undefined): { hand: Hand | undefined; cause?: string } {
  const current = hands.find(({ pod }) => pod.metadata?.uid === incumbent);
  if (!current) {
    const able = hands.filter((hand) => mayStay(hand) && hand.answers !== false);
    const active = able.find(({ ownership }) => ownership?.role === "active");
    return { hand: active ?? able.find(couldTakeOver) ?? able[0] ?? hands.find(mayStay) };
  }
  const standby = hands.find((hand) => hand !== current && couldTakeOver(hand));
  const cause = standby && causeToReplace(current, standby);
  return cause ? { hand: standby, cause } : { hand: current };
}

function causeToReplace({ pod, nodeLost, answers }: Hand, standby: Hand): string | undefined {
  if (isTerminating(pod)) return "is stopping";
  if (nodeLost) return "is on a node that has stopped reporting";
  if (standby.ownership?.silent.includes(pod.metadata?.uid ?? ""))
    return "has stopped renewing its claim on the volume";
  if (!isRunning(pod)) return "is not running";
  return answers === false ? "does not answer" : undefined;
}
