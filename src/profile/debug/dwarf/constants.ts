/** The numbers of DWARF versions 2 to 5, and of GNU's extensions, that finding a line and its inlined calls needs. */

export enum Tag {
  InlinedSubroutine = 0x1d,
  Subprogram = 0x2e,
}

export enum Attribute {
  Name = 0x03,
  StmtList = 0x10,
  LowPc = 0x11,
  HighPc = 0x12,
  CompDir = 0x1b,
  AbstractOrigin = 0x31,
  Specification = 0x47,
  Ranges = 0x55,
  CallFile = 0x58,
  CallLine = 0x59,
  LinkageName = 0x6e,
  StrOffsetsBase = 0x72,
  AddrBase = 0x73,
  RnglistsBase = 0x74,
  MipsLinkageName = 0x2007,
}

export enum Form {
  Addr = 0x01,
  Block2 = 0x03,
  Block4,
  Data2,
  Data4,
  Data8,
  String,
  Block,
  Block1,
  Data1,
  Flag,
  Sdata,
  Strp,
  Udata,
  RefAddr,
  Ref1,
  Ref2,
  Ref4,
  Ref8,
  RefUdata,
  Indirect,
  SecOffset,
  Exprloc,
  FlagPresent,
  Strx,
  Addrx,
  RefSup4,
  StrpSup,
  Data16,
  LineStrp,
  RefSig8,
  ImplicitConst,
  Loclistx,
  Rnglistx,
  RefSup8,
  Strx1,
  Strx2,
  Strx3,
  Strx4,
  Addrx1,
  Addrx2,
  Addrx3,
  Addrx4,
  GnuAddrIndex = 0x1f01,
  GnuStrIndex,
  GnuRefAlt = 0x1f20,
  GnuStrpAlt,
}

export enum UnitType {
  Compile = 1,
  Type,
  Partial,
  Skeleton,
  SplitCompile,
  SplitType,
}

export enum RangeEntry {
  EndOfList,
  BaseAddressx,
  StartxEndx,
  StartxLength,
  OffsetPair,
  BaseAddress,
  StartEnd,
  StartLength,
}

export enum LineOpcode {
  Extended,
  Copy,
  AdvancePc,
  AdvanceLine,
  SetFile,
  ConstAddPc = 8,
  FixedAdvancePc,
}

export enum ExtendedOpcode {
  EndSequence = 1,
  SetAddress,
}

export enum LineContent {
  Path = 1,
  DirectoryIndex,
}

/** Every file here is for a 64-bit machine. */
export const ADDRESS_SIZE = 8;
