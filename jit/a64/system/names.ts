/** From the name of a system register to the operands by which MRS and MSR select it. */

/** For each `op0 op1 CRn CRm`, the registers in the order of `op2`. A hyphen is a gap. */
const ROWS: Readonly<Record<string, string>> = {
  "2 0 0 0": "- - - - DBGBVR0_EL1 DBGBCR0_EL1 DBGWVR0_EL1 DBGWCR0_EL1",
  "2 0 0 1": "- - - - DBGBVR1_EL1 DBGBCR1_EL1 DBGWVR1_EL1 DBGWCR1_EL1",
  "2 0 0 2": "MDCCINT_EL1 - MDSCR_EL1",
  "2 0 1 0": "MDRAR_EL1 - - - OSLAR_EL1",
  "2 0 1 1": "- - - - OSLSR_EL1",
  "2 0 1 3": "- - - - OSDLR_EL1",
  "2 0 1 4": "- - - - DBGPRCR_EL1",
  "2 3 0 1": "MDCCSR_EL0",
  "2 3 0 4": "DBGDTR_EL0",
  "2 3 0 5": "DBGDTRRX_EL0/DBGDTRTX_EL0",
  "3 0 0 0": "MIDR_EL1 - - - - MPIDR_EL1 REVIDR_EL1",
  "3 0 0 1": "ID_PFR0_EL1 ID_PFR1_EL1 ID_DFR0_EL1 ID_AFR0_EL1 ID_MMFR0_EL1 ID_MMFR1_EL1 ID_MMFR2_EL1 ID_MMFR3_EL1",
  "3 0 0 2": "ID_ISAR0_EL1 ID_ISAR1_EL1 ID_ISAR2_EL1 ID_ISAR3_EL1 ID_ISAR4_EL1 ID_ISAR5_EL1 ID_MMFR4_EL1 ID_ISAR6_EL1",
  "3 0 0 3": "MVFR0_EL1 MVFR1_EL1 MVFR2_EL1 - ID_PFR2_EL1 ID_DFR1_EL1 ID_MMFR5_EL1",
  "3 0 0 4": "ID_AA64PFR0_EL1 ID_AA64PFR1_EL1 - - ID_AA64ZFR0_EL1 ID_AA64SMFR0_EL1",
  "3 0 0 5": "ID_AA64DFR0_EL1 ID_AA64DFR1_EL1 - - ID_AA64AFR0_EL1 ID_AA64AFR1_EL1",
  "3 0 0 6": "ID_AA64ISAR0_EL1 ID_AA64ISAR1_EL1 ID_AA64ISAR2_EL1",
  "3 0 0 7": "ID_AA64MMFR0_EL1 ID_AA64MMFR1_EL1 ID_AA64MMFR2_EL1",
  "3 0 1 0": "SCTLR_EL1 ACTLR_EL1 CPACR_EL1 - - RGSR_EL1 GCR_EL1",
  "3 0 1 2": "ZCR_EL1 - - - SMPRI_EL1 - SMCR_EL1",
  "3 0 2 0": "TTBR0_EL1 TTBR1_EL1 TCR_EL1",
  "3 0 2 1": "APIAKEYLO_EL1 APIAKEYHI_EL1 APIBKEYLO_EL1 APIBKEYHI_EL1",
  "3 0 2 2": "APDAKEYLO_EL1 APDAKEYHI_EL1 APDBKEYLO_EL1 APDBKEYHI_EL1",
  "3 0 2 3": "APGAKEYLO_EL1 APGAKEYHI_EL1",
  "3 0 4 0": "SPSR_EL1 ELR_EL1",
  "3 0 4 1": "SP_EL0",
  "3 0 4 2": "SPSEL - CURRENTEL PAN UAO",
  "3 0 4 6": "ICC_PMR_EL1",
  "3 0 5 1": "AFSR0_EL1 AFSR1_EL1",
  "3 0 5 2": "ESR_EL1",
  "3 0 6 0": "FAR_EL1",
  "3 0 7 4": "PAR_EL1",
  "3 0 9 14": "- PMINTENSET_EL1 PMINTENCLR_EL1",
  "3 0 10 2": "MAIR_EL1",
  "3 0 10 3": "AMAIR_EL1",
  "3 0 10 4": "LORSA_EL1 LOREA_EL1 LORN_EL1 LORC_EL1 - - - LORID_EL1",
  "3 0 12 0": "VBAR_EL1 RVBAR_EL1 RMR_EL1",
  "3 0 12 1": "ISR_EL1 DISR_EL1",
  "3 0 12 8": "ICC_IAR0_EL1 ICC_EOIR0_EL1 ICC_HPPIR0_EL1 ICC_BPR0_EL1",
  "3 0 12 11": "- ICC_DIR_EL1 - ICC_RPR_EL1 - ICC_SGI1R_EL1 ICC_ASGI1R_EL1 ICC_SGI0R_EL1",
  "3 0 12 12":
    "ICC_IAR1_EL1 ICC_EOIR1_EL1 ICC_HPPIR1_EL1 ICC_BPR1_EL1 ICC_CTLR_EL1 ICC_SRE_EL1 ICC_IGRPEN0_EL1 ICC_IGRPEN1_EL1",
  "3 0 13 0": "- CONTEXTIDR_EL1 - - TPIDR_EL1",
  "3 0 14 1": "CNTKCTL_EL1",
  "3 1 0 0": "CCSIDR_EL1 CLIDR_EL1 CCSIDR2_EL1 - - - SMIDR_EL1 AIDR_EL1",
  "3 2 0 0": "CSSELR_EL1",
  "3 3 0 0": "- CTR_EL0 - - - - - DCZID_EL0",
  "3 3 2 4": "RNDR RNDRRS",
  "3 3 4 2": "NZCV DAIF SVCR - - DIT SSBS TCO",
  "3 3 4 4": "FPCR FPSR",
  "3 3 4 5": "DSPSR_EL0 DLR_EL0",
  "3 3 9 12": "PMCR_EL0 PMCNTENSET_EL0 PMCNTENCLR_EL0 PMOVSCLR_EL0 PMSWINC_EL0 PMSELR_EL0 PMCEID0_EL0 PMCEID1_EL0",
  "3 3 9 13": "PMCCNTR_EL0 PMXEVTYPER_EL0 PMXEVCNTR_EL0",
  "3 3 9 14": "PMUSERENR_EL0 - - PMOVSSET_EL0",
  "3 3 13 0": "- - TPIDR_EL0 TPIDRRO_EL0 - TPIDR2_EL0",
  "3 3 14 0": "CNTFRQ_EL0 CNTPCT_EL0 CNTVCT_EL0 - - CNTPCTSS_EL0 CNTVCTSS_EL0",
  "3 3 14 2": "CNTP_TVAL_EL0 CNTP_CTL_EL0 CNTP_CVAL_EL0",
  "3 3 14 3": "CNTV_TVAL_EL0 CNTV_CTL_EL0 CNTV_CVAL_EL0",
  "3 3 14 15": "- - - - - - - PMCCFILTR_EL0",
  "3 4 0 0": "VPIDR_EL2 - - - - VMPIDR_EL2",
  "3 4 1 0": "SCTLR_EL2 ACTLR_EL2",
  "3 4 1 1": "HCR_EL2 MDCR_EL2 CPTR_EL2 HSTR_EL2 - - - HACR_EL2",
  "3 4 1 2": "ZCR_EL2",
  "3 4 2 0": "TTBR0_EL2 TTBR1_EL2 TCR_EL2",
  "3 4 2 1": "VTTBR_EL2 - VTCR_EL2",
  "3 4 4 0": "SPSR_EL2 ELR_EL2",
  "3 4 4 1": "SP_EL1",
  "3 4 5 1": "AFSR0_EL2 AFSR1_EL2",
  "3 4 5 2": "ESR_EL2",
  "3 4 6 0": "FAR_EL2 - - - HPFAR_EL2",
  "3 4 10 2": "MAIR_EL2",
  "3 4 10 3": "AMAIR_EL2",
  "3 4 12 0": "VBAR_EL2 RVBAR_EL2 RMR_EL2",
  "3 4 12 9": "- - - - - ICC_SRE_EL2",
  "3 4 13 0": "- CONTEXTIDR_EL2 TPIDR_EL2",
  "3 4 14 0": "- - - CNTVOFF_EL2",
  "3 4 14 1": "CNTHCTL_EL2",
  "3 4 14 2": "CNTHP_TVAL_EL2 CNTHP_CTL_EL2 CNTHP_CVAL_EL2",
  "3 6 1 0": "SCTLR_EL3 ACTLR_EL3",
  "3 6 1 1": "SCR_EL3 SDER32_EL3 CPTR_EL3",
  "3 6 1 2": "ZCR_EL3",
  "3 6 1 3": "- MDCR_EL3",
  "3 6 2 0": "TTBR0_EL3 - TCR_EL3",
  "3 6 4 0": "SPSR_EL3 ELR_EL3",
  "3 6 4 1": "SP_EL2",
  "3 6 5 1": "AFSR0_EL3 AFSR1_EL3",
  "3 6 5 2": "ESR_EL3",
  "3 6 6 0": "FAR_EL3",
  "3 6 10 2": "MAIR_EL3",
  "3 6 10 3": "AMAIR_EL3",
  "3 6 12 0": "VBAR_EL3 RVBAR_EL3 RMR_EL3",
  "3 6 12 12": "- - - - ICC_CTLR_EL3 ICC_SRE_EL3 - ICC_IGRPEN1_EL3",
  "3 6 13 0": "- - TPIDR_EL3",
  "3 7 14 2": "CNTPS_TVAL_EL1 CNTPS_CTL_EL1 CNTPS_CVAL_EL1",
};

const WIDTHS = [2, 3, 4, 4, 3];

/** Every name that is known, with its `op0`, `op1`, `CRn`, `CRm` and `op2`. */
export function* namedRegisters(): Generator<[name: string, operands: number[]]> {
  for (const [row, names] of Object.entries(ROWS)) {
    for (const [op2, aliases] of names.split(" ").entries()) {
      for (const name of aliases.split("/")) if (name !== "-") yield [name, [...row.split(" ").map(Number), op2]];
    }
  }
}

/** The bits `op0:op1:CRn:CRm:op2`. Undefined if an operand is too wide. */
export function packSelector(operands: readonly number[]): number | undefined {
  if (operands.some((operand, index) => operand >= 2 ** WIDTHS[index])) return undefined;
  return operands.reduce((bits, operand, index) => (bits << WIDTHS[index]) | operand);
}

let selectors: Map<string, number | undefined> | undefined;

/** Takes one of Arm's names in upper case, or one like "S3_0_C15_C2_0". */
export function selectorOf(name: string): number | undefined {
  const operands = /^S([23])_(\d+)_C(\d+)_C(\d+)_(\d+)$/.exec(name)?.slice(1).map(Number);
  if (operands !== undefined) return packSelector(operands);
  selectors ??= new Map(Array.from(namedRegisters(), ([known, its]) => [known, packSelector(its)]));
  return selectors.get(name);
}
