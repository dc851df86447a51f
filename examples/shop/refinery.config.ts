import { defineConfig } from 'refinery';
import { shop } from './shop';

export default defineConfig({
  models: [{ model: shop, trusted: 'trusted', refined: 'refined' }],
});
