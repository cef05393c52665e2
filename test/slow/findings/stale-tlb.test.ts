import { FAIR_PAGING, PAGING_MISTAKES } from '../../findings/paging-variants';
import { finds, findsNothing } from '../../findings/planted';

describe('stale-tlb', () => {
  for (const [name, mistake] of Object.entries(PAGING_MISTAKES)) finds('stale-tlb', name, mistake);
  for (const [name, variant] of Object.entries(FAIR_PAGING)) findsNothing(name, variant);
});
