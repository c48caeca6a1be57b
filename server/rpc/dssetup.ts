/** MS-DSSP: Windows' dialog for picking a user asks whether the server is in a domain. */
import { type Call, type RpcInterface, Win32Error } from "./interface.ts";
import { WORKGROUP } from "./server-info.ts";

const PRIMARY_DOMAIN_INFO_BASIC = 1;
const ROLE_STANDALONE_SERVER = 2;
const ROLE_MEMBER_SERVER = 3;
const GUID_PRESENT = 0x01000000;
const NO_GUID = Buffer.alloc(16);

export const dssetup: RpcInterface = {
  uuid: "3919286a-b10c-11d0-9ba8-00c04fd92ef5",
  operations: { 0: getPrimaryDomainInformation },
};

function getPrimaryDomainInformation({ input, output, domain }: Call): number {
  const level = input.u16();
  const info = (): unknown => {
    output.u32(level);
    if (!domain?.facts)
      return output
        .u32(ROLE_STANDALONE_SERVER)
        .u32(0)
        .string(WORKGROUP)
        .pointer(undefined)
        .pointer(undefined)
        .bytes(NO_GUID);
    const { name, forest, guid } = domain.facts;
    output.u32(ROLE_MEMBER_SERVER).u32(GUID_PRESENT);
    return output.string(name).string(domain.realm.toLowerCase()).string(forest).bytes(Buffer.from(guid, "hex"));
  };
  output.pointer(level === PRIMARY_DOMAIN_INFO_BASIC ? info : undefined);
  return level === PRIMARY_DOMAIN_INFO_BASIC ? Win32Error.SUCCESS : Win32Error.INVALID_PARAMETER;
}
