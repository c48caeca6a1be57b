/** MS-FSCC 2.6, without the `FILE_ATTRIBUTE_` prefix. */
export const Attribute = {
  READONLY: 0x0001,
  HIDDEN: 0x0002,
  SYSTEM: 0x0004,
  VOLUME: 0x0008,
  DIRECTORY: 0x0010,
  ARCHIVE: 0x0020,
  DEVICE: 0x0040,
  NORMAL: 0x0080,
  TEMPORARY: 0x0100,
  SPARSE_FILE: 0x0200,
  OFFLINE: 0x1000,
  NOT_CONTENT_INDEXED: 0x2000,
} as const;

/** What a client may give a file at its creation, or with FileBasicInformation. */
export const SETTABLE_ATTRIBUTES =
  Attribute.READONLY |
  Attribute.HIDDEN |
  Attribute.SYSTEM |
  Attribute.ARCHIVE |
  Attribute.TEMPORARY |
  Attribute.OFFLINE |
  Attribute.NOT_CONTENT_INDEXED;
