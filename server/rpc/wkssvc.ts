/** The workstation service (MS-WKST), which Explorer asks before it lists a server's shares. */
import { type Call, type RpcInterface, Win32Error } from "./interface.ts";
import { OS_VERSION, PLATFORM_ID_NT, serverName, WORKGROUP } from "./server-info.ts";

const WKSTA_INFO_100 = 100;

export const wkssvc: RpcInterface = {
  uuid: "6bffd098-a112-3610-9833-46c3f87e345a",
  operations: { 0: wkstaGetInfo },
};

function wkstaGetInfo({ input, output, config, domain }: Call): number {
  input.optionalString();
  const level = input.u32();
  const info = (): unknown =>
    output
      .u32(PLATFORM_ID_NT)
      .string(serverName(config))
      .string(domain?.facts?.name ?? WORKGROUP)
      .u32(OS_VERSION.major)
      .u32(OS_VERSION.minor);
  output.u32(level).pointer(level === WKSTA_INFO_100 ? info : undefined);
  return level === WKSTA_INFO_100 ? Win32Error.SUCCESS : Win32Error.INVALID_LEVEL;
}
