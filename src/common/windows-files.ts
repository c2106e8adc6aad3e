// What Node cannot do with an open file on Windows. Each function does nothing on other systems, and without koffi.
import { windowsFunctions } from './win32.js';

const PAGE_READONLY = 2;
const FILE_MAP_READ = 4;
const FSCTL_SET_SPARSE = 0x900c4;

/** Node has its own C library, so only Node knows the handle behind one of its descriptors. */
const node = windowsFunctions(null, { uv_get_osfhandle: 'intptr_t(int)' });
const kernel = windowsFunctions('kernel32.dll', {
  CreateFileMappingW: 'intptr_t(intptr_t, void *, uint32_t, uint32_t, uint32_t, void *)',
  MapViewOfFile: 'intptr_t(intptr_t, uint32_t, uint32_t, uint32_t, size_t)',
  UnmapViewOfFile: 'int(intptr_t)',
  DeviceIoControl: 'int(intptr_t, uint32_t, void *, uint32_t, void *, uint32_t, void *, void *)',
  CloseHandle: 'int(intptr_t)',
});

/** Maps the whole file for reading, and returns the address of the view. */
export function mapView(descriptor: number): number | undefined {
  const [api, file] = [kernel(), node()?.uv_get_osfhandle(descriptor)];
  const mapping = file !== undefined && api?.CreateFileMappingW(file, null, PAGE_READONLY, 0, 0, null);
  if (!api || !mapping) return undefined;
  const address = api.MapViewOfFile(mapping, FILE_MAP_READ, 0, 0, 0);
  // The view keeps the mapping alive.
  api.CloseHandle(mapping);
  return address || undefined;
}

export function unmapView(address: number): void {
  kernel()?.UnmapViewOfFile(address);
}

/** NTFS fills the gaps of a file with zeros on disk, unless the file is marked as sparse. */
export function markSparse(descriptor: number): void {
  const file = node()?.uv_get_osfhandle(descriptor);
  if (file !== undefined) kernel()?.DeviceIoControl(file, FSCTL_SET_SPARSE, null, 0, null, 0, Buffer.alloc(4), null);
}
