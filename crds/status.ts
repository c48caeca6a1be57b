import { z } from "zod";

const condition = z.object({
  type: z.string().describe("What the condition is about."),
  status: z.enum(["True", "False", "Unknown"]).describe("Whether it holds."),
  reason: z.string().describe("The cause, in one word."),
  message: z.string().describe("The cause and its cure."),
  lastTransitionTime: z.string().meta({ format: "date-time", description: "When `status` last changed." }),
  observedGeneration: z.int().optional().describe("The generation that the condition describes."),
});

const common = {
  observedGeneration: z
    .int()
    .optional()
    .describe("The generation of the spec that this status describes; -1 until the operator has seen it."),
  address: z.string().optional().describe("The UNC path that clients connect to."),
  conditions: z
    .array(condition)
    .optional()
    .meta({
      description: "`Ready` is true when a client can connect with the current spec.",
      "x-kubernetes-list-type": "map",
      "x-kubernetes-list-map-keys": ["type"],
    }),
};

export const shareStatusSchema = z.object({
  ...common,
  claimName: z.string().optional().describe("The PersistentVolumeClaim that is served."),
  credentialsSecret: z.string().optional().describe("The Secret with the generated user's name and password."),
});

export const serverStatusSchema = z.object({
  ...common,
  shares: z.int().optional().describe("How many SmbShares are served."),
  replicas: z.int().optional().describe("How many pods serve."),
  selector: z.string().optional().describe("The labels of its pods, for an autoscaler."),
});

export type Condition = z.output<typeof condition>;
export type SmbShareStatus = z.output<typeof shareStatusSchema>;
export type SmbServerStatus = z.output<typeof serverStatusSchema>;
