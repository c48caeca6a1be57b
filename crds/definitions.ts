import { z } from "zod";
import { GROUP, VERSION } from "./group.ts";
import { smbServerSchema } from "./smb-server.ts";
import { smbShareSchema } from "./smb-share.ts";

export type OpenApiSchema = z.core.JSONSchema.JSONSchema;

export interface Definition {
  kind: string;
  plural: string;
  schema: OpenApiSchema;
  /** The CustomResourceDefinition. */
  manifest: object;
}

/** Kubernetes takes only "structural" schemas, which say each of these things in its own way. */
function makeStructural(node: OpenApiSchema): void {
  if (node.additionalProperties === false) delete node.additionalProperties;
  delete node.propertyNames;
  if (node["x-kubernetes-int-or-string"]) node.anyOf = [{ type: "integer" }, { type: "string" }];
  if (node.minimum === Number.MIN_SAFE_INTEGER) delete node.minimum;
  if (node.maximum === Number.MAX_SAFE_INTEGER) delete node.maximum;
}

function openApiSchema(resource: z.ZodType): OpenApiSchema {
  const schema = z.toJSONSchema(resource, {
    target: "openapi-3.0",
    io: "input",
    override: ({ jsonSchema }) => makeStructural(jsonSchema),
  });
  // The API server checks these three itself. A rule can blame only a field that the schema names.
  const metadata: OpenApiSchema = { type: "object", properties: { name: { type: "string" } } };
  // Helm and Flux take a resource with no status for ready, and one whose status lags behind for in progress.
  const status = { ...(schema.properties?.status as OpenApiSchema), default: { observedGeneration: -1 } };
  const string = { type: "string" };
  const properties = { ...schema.properties, apiVersion: string, kind: string, metadata, status };
  return { ...schema, properties } as OpenApiSchema;
}

const column = (name: string, jsonPath: string): object => ({ name, type: "string", jsonPath });
const READY = '.status.conditions[?(@.type=="Ready")]';

function define(kind: string, resource: z.ZodType, ownColumns: object[], subresources: object = {}): Definition {
  const singular = kind.toLowerCase();
  const plural = `${singular}s`;
  const schema = openApiSchema(resource);
  const version = {
    name: VERSION,
    served: true,
    storage: true,
    subresources: { status: {}, ...subresources },
    additionalPrinterColumns: [
      column("Ready", `${READY}.status`),
      column("Address", ".status.address"),
      ...ownColumns,
      { ...column("Reason", `${READY}.reason`), priority: 1 },
      { name: "Age", type: "date", jsonPath: ".metadata.creationTimestamp" },
    ],
    schema: { openAPIV3Schema: schema },
  };
  const manifest = {
    apiVersion: "apiextensions.k8s.io/v1",
    kind: "CustomResourceDefinition",
    metadata: { name: `${plural}.${GROUP}` },
    spec: {
      group: GROUP,
      scope: "Namespaced",
      names: { kind, listKind: `${kind}List`, plural, singular, categories: ["kubesmb"] },
      versions: [version],
    },
  };
  return { kind, plural, schema, manifest };
}

export const definitions: Definition[] = [
  define("SmbShare", smbShareSchema, [column("Claim", ".status.claimName")]),
  define("SmbServer", smbServerSchema, [{ name: "Shares", type: "integer", jsonPath: ".status.shares" }], {
    scale: {
      specReplicasPath: ".spec.replicas",
      statusReplicasPath: ".status.replicas",
      labelSelectorPath: ".status.selector",
    },
  }),
];
