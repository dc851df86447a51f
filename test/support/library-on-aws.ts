import { writeLake } from './files';
import { authors, books, libraryRequest } from './library';

/** Helpers for the `library` model on the emulator. */
export function libraryOn(aws) {
  const library = {
    request: async (more) => aws.request('library', (await libraryRequest()).trusted, more),
    /** Changes every table, and swaps one partition for another. */
    async nextNight(request) {
      const livros = books(8).map((book) => ({ ...book, genero: book.genero === 'drama' ? 'conto' : book.genero }));
      await aws.upload(await writeLake({ autores: authors('Bia', 'Caio', 'Ada'), livros }), request.trusted);
    },
    /** Asserts that the pointer, every Glue table and every partition are those of one release. */
    async expectShowing(request, { release, tables }) {
      const { database: DatabaseName } = request;
      expect(JSON.parse(await aws.read(`${request.refined}/library/_current.json`)).release).toBe(release);
      const { TableList } = await aws.glue.getTables({ DatabaseName });
      const shown = TableList.filter((table) => table.Parameters['refinery.model']).map((table) => [
        table.Name,
        table.StorageDescriptor.Location,
      ]);
      expect(Object.fromEntries(shown)).toEqual(
        Object.fromEntries(Object.entries(tables).map(([name, { location }]) => [name, `${location}/`])),
      );
      if (release === null) return;
      const { location } = tables.fato_livro;
      const { Partitions } = await aws.glue.getPartitions({ DatabaseName, TableName: 'fato_livro' });
      const folders = (await aws.keys(location))
        .filter((key) => key !== '_SUCCESS')
        .map((key) => `${location}/${key.split('/')[0]}/`);
      expect(Partitions.map((partition) => partition.StorageDescriptor.Location).sort()).toEqual(folders);
    },
  };
  return library;
}
